"""The kernels of the likelihood search."""
