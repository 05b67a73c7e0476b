"""The Nyblom-Hansen statistic for constant coefficients, and its limiting distribution."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from .._errors import warn
from .._estimation.common.regression import Regression
from .._types import Array, Mask

_POLE = np.pi**2 / 2  # the first of the moment generating function


class Test(NamedTuple):
    """One test of some coefficients."""

    statistic: float
    df: int
    pvalue: float

    @classmethod
    def of(cls, path: Array, df: int) -> "Test":
        statistic = float(path.mean())
        return cls(statistic, df, pvalue(statistic, df))


class Tests(NamedTuple):
    """The tests of all coefficients that may vary, of each equation's, and of each alone, the last two by position."""

    joint: Test
    equations: dict[int, Test]
    coefficients: dict[int, Test]
    path: Array  # of the joint test
    complete: Mask  # (T,): the dates used


def tests(data: Regression, robust: bool) -> Tests:
    """Test the coefficients that the model lets vary, on the dates with nothing missing."""
    tested = np.ones(data.m, dtype=bool) if data.held is None else ~data.held
    if not tested.any():
        raise ValueError("every coefficient is held constant, so there is nothing to test")
    tested = np.pad(tested.reshape(-1, data.k), ((0, int(data.intercept)), (0, 0)))
    x, resid, complete = _constant_model(data)
    T, df = len(x), int(tested.sum())

    joint = path(x, resid, tested, robust)
    if joint is None:
        advice = "; robust=False needs less" if robust else ""
        raise ValueError(
            f"the covariance of the {df} scores is singular on {T} dates: there are too few dates, or a "
            f"regressor is non-zero on only one{advice}"
        )
    if robust and df > T / 4:
        warn(
            f"with {df} coefficients and {T} dates, the robust joint test seldom rejects, whatever the "
            "truth; read the tests by equation, or use robust=False"
        )

    def test(regressors: list[int], i: int) -> Test:
        part = path(x[:, regressors], resid[:, [i]], np.ones((len(regressors), 1), bool), robust)
        assert part is not None  # a block of a regular covariance is regular
        return Test.of(part, len(regressors))

    equations = {i: test(np.flatnonzero(moving).tolist(), i) for i, moving in enumerate(tested.T) if moving.any()}
    coefficients = {j * data.k + i: test([j], i) for j, i in np.argwhere(tested).tolist()}
    return Tests(Test.of(joint, df), equations, coefficients, joint, complete)


def _constant_model(data: Regression) -> tuple[Array, Array, Mask]:
    """The regressors, with any constant intercept last, and the least-squares residuals, at the complete dates."""
    x = np.column_stack([data.design, np.ones(len(data.y))]) if data.intercept else data.design
    complete = ~(np.isnan(data.y).any(axis=1) | np.isnan(x).any(axis=1))
    y, x = data.y[complete], x[complete]
    basis = orthonormal(x)
    if basis is None:
        raise ValueError(f"the constant model cannot be estimated on the {len(y)} dates with nothing missing")
    resid = y - basis @ (basis.T @ y)
    exact = np.linalg.norm(resid, axis=0) <= 1e-13 * np.linalg.norm(y, axis=0)
    if exact.any():
        name = (data.equations or range(data.k))[exact.argmax()]
        raise ValueError(f"the constant model fits {name!r} exactly, so there is no test")
    return x, resid, complete


def path(x: Array, resid: Array, tested: Mask, robust: bool) -> Array | None:
    """S_t' V^-1 S_t by date, whose mean is the statistic; None if V is singular.

    S_t is the running sum of the scores, the entries of x_t e_t' that ``tested`` (n, k) marks. V is the sum of
    their outer products if ``robust`` (Hansen), and otherwise X'X ⊗ E'E / T (Nyblom).
    """
    T = len(x)
    regressor, equation = np.nonzero(tested)
    if robust:
        white = orthonormal(x[:, regressor] * resid[:, equation]) if len(regressor) < T - 1 else None
        return None if white is None else np.square(white.cumsum(axis=0)).sum(axis=1)

    rows, columns = tested.any(axis=1), tested.any(axis=0)
    left, right = orthonormal(x[:, rows]), orthonormal(resid[:, columns])
    if left is None or right is None:
        return None
    if tested[rows][:, columns].all():  # V is a Kronecker product, and each side is whitened alone
        return T * np.sum([np.square((left * e[:, None]).cumsum(axis=0)).sum(axis=1) for e in right.T], 0)
    x, resid = x[:, regressor], resid[:, equation]
    x, resid = x / np.linalg.norm(x, axis=0), resid / np.linalg.norm(resid, axis=0)
    factor = np.linalg.cholesky((x.T @ x) * (resid.T @ resid) / T)
    return np.square(np.linalg.solve(factor, (x * resid).cumsum(axis=0).T)).sum(axis=0)


def orthonormal(columns: Array) -> Array | None:
    """An orthonormal basis for the columns, or None if they are dependent, whatever their units."""
    norms = np.linalg.norm(columns, axis=0)
    if columns.shape[1] >= len(columns) or not norms.all():
        return None
    basis, singular, _ = np.linalg.svd(columns / norms, full_matrices=False)
    return basis if singular[-1] > 1e-12 * singular[0] else None


def _log_mgf(s: np.ndarray) -> np.ndarray:
    """log E exp(s L) = -log(sin(z) / z) / 2 with z^2 = 2 s for df = 1, on the branch continuous for Im s >= 0."""
    z = np.sqrt(2 * s + 0j)
    return -(np.log(-np.expm1(2j * z)) - 1j * z + np.log(0.5j) - np.log(z)) / 2


@cache
def _grid(upper: bool) -> tuple[Array, Array, Array]:
    """Real points s, among which the saddle is sought, with `_log_mgf` and log |s|."""
    s = _POLE / (1 + np.geomspace(1e-6, 1e4, 600)) if upper else -np.geomspace(1e-3, 1e6, 600)
    return s, _log_mgf(s).real, np.log(np.abs(s))


@lru_cache(maxsize=128)  # the tests of a large model's coefficients share about this many saddles
def _ray(saddle: float) -> tuple[Array, Array, Array]:
    """Points s on a ray, with `_log_mgf` and ds / s. The trapezoid rule in log distance converges geometrically."""
    step, direction = 0.04, np.exp(0.375j * np.pi)
    offset = direction * min(abs(saddle), _POLE - saddle) * np.exp(np.arange(-36, 16, step))
    s = saddle + offset
    return s, _log_mgf(s), step * offset / s


def pvalue(value: float, df: int) -> float:
    """P(L > value), where L is the integral of the squared norm of a Brownian bridge in ``df`` dimensions.

    The moment generating function is inverted along a ray from its saddle point, where the integrand neither
    cancels nor oscillates much, so small p-values keep their relative accuracy.
    """
    if value <= 1e-3 * df:  # the lower tail is below 1e-50 here
        return 1.0
    # The integrand exp(K(s) - s value) / s has poles at 0 and from pi^2 / 2 on. Right of zero it gives the
    # upper tail; left of zero, the upper tail less one.
    upper = bool(value > df / 6)
    s, log_mgf, log_size = _grid(upper)
    s, log_mgf, weights = _ray(float(s[(df * log_mgf - s * value - log_size).argmin()]))
    with np.errstate(under="ignore"):
        integral = (np.exp(df * log_mgf - s * value) * weights).imag.sum() / np.pi
    return float(np.clip(integral if upper else 1 + integral, 0.0, 1.0))
