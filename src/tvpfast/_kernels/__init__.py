"""Compiled kernels: no validation, no allocation, no exceptions. One algorithm a file."""
