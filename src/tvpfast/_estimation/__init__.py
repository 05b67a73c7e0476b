"""Estimators: loops over the solvers that choose H and Q. Arrays in, arrays out."""
