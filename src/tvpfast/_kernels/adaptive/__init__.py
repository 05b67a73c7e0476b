"""Kernels of the adaptive estimator: one equation in each lane of a vector."""
