"""Positive definite block-tridiagonal matrices: solves, log-determinant, selected inverse, Gaussian draws."""

from ._solvers.engines.ldl.block_factor import BlockFactor, ldl

__all__ = ["BlockFactor", "ldl"]
