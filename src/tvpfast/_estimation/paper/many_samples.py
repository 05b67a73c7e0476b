"""OLS and FGLS paths of many single-equation samples at once, for bootstraps."""

from typing import Any

import numpy as np

from ..._kernels.woodbury import many_samples
from ..._solvers.engines.base import BETA_TOLERANCE, MARGIN
from ..._system.memory import aligned
from ..._types import Array, Mask
from ..common.regression import Regression

SAMPLES = many_samples.SAMPLES
_MOST_REGRESSORS, _MOST_DATES = 8, 100_000
_LEAST_EIGENVALUE = 1e-4  # of the regressors' scaled Gram matrix, for its normal equations to give b0 to 1e-12


def steps_of(method: str, options: dict[str, Any], data: Regression) -> int | None:
    """The method's FGLS steps if `ManyFits` can stand in for it on samples like `data`, or else None."""
    if method not in ("ols", "fgls") or set(options) - {"steps", "progress"}:
        return None
    if data.k > 1 or data.intercept or data.held is not None:
        return None
    if data.m > _MOST_REGRESSORS or len(data.y) > _MOST_DATES or np.isnan(data.y).any():
        return None
    return 0 if method == "ols" else int(options.get("steps", 2))


class ManyFits:
    """Fill `y` (T, SAMPLES) and `x` (T, n, SAMPLES), then `run`."""

    def __init__(self, T: int, n: int, steps: int) -> None:
        shapes = many_samples.Many(y=(T,), x=(T, n), b0=(n,), H=(1,), Q=(n, n), beta=(T, n), u=(T,), verdict=(1,))
        self._arrays = many_samples.Many(*aligned(*((*shape, SAMPLES) for shape in shapes)))
        self.y, self.x, self._steps = self._arrays.y, self._arrays.x, steps

    def run(self) -> tuple[Array, Mask]:
        """The paths (T, n, SAMPLES), valid until the next run, and which are accurate. Refit the others alone."""
        s, (T, n, _) = self._arrays, self.x.shape
        gram = np.einsum("tis,tjs->sij", s.x, s.x)
        scale = np.sqrt(gram.diagonal(axis1=1, axis2=2))
        with np.errstate(all="ignore"):  # it shows in the verdicts
            gram = np.nan_to_num(gram / scale[:, :, None] / scale[:, None])
            accurate = np.linalg.eigvalsh(gram)[:, 0] > _LEAST_EIGENVALUE
            gram[~accurate] = np.eye(n)
            moments = np.einsum("tis,ts->si", s.x, s.y) / scale
            s.b0[...] = (np.linalg.solve(gram, moments[..., None])[..., 0] / scale).T
        s.H[...], s.Q[...] = 1.0, np.eye(n)[..., None]
        for _ in range(self._steps + 1):
            many_samples.smooth_kernel(n, BETA_TOLERANCE / MARGIN)(tuple(s), 0, T)
            accurate &= s.verdict[0] == 0
            s.H[...] /= T
            s.Q[...] /= T
        return s.beta, accurate
