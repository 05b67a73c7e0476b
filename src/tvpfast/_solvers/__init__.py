"""Solvers: validate, find structure, allocate, and call the kernels."""
