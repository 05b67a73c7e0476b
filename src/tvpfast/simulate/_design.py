"""The paper's data-generating processes."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from .._arguments import as_count
from .._solvers.inputs.structured import DatedDiagonal
from .._system.limits import within
from .._system.memory import require
from .._system.parallel import root_seed
from .._types import Array, Mask, Seed

_JUMP_PROBABILITY = 0.05
_JUMP_SD = 0.1
_LOG_VARIANCE_SD = 0.02
_PERSISTENCE = {"rw": 1.0, "ar": 0.9}

_CANDIDATES = 64  # paths simulated side by side,
_CANDIDATE_ENTRIES = 1 << 21  # or fewer, if their coefficients would outnumber this
_PATIENCE = 5000  # explosive paths in a row before giving up


@dataclass(frozen=True, eq=False, repr=False)
class Draw:
    """One simulated sample and the truth behind it.

    ``tvpfast.smooth(draw.y, draw.regressors, draw.H, draw.Q)`` is the smoother that is told the truth.

    Attributes
    ----------
    data : ndarray, (T, k)
        The series, presample included: what `TVVAR` takes.
    beta : ndarray, (T - lags, m)
        The true path, in the order of a fit's ``params``.
    H, Q : float or DatedDiagonal
        The variances that the errors were drawn with, at the dates of ``beta``.
    redrawn : int
        How many explosive paths were discarded on the way to this one.
    """

    data: Array
    beta: Array
    H: float | DatedDiagonal
    Q: float | DatedDiagonal
    redrawn: int = 0

    @property
    def lags(self) -> int:
        """The order of the VAR."""
        return len(self.data) - len(self.beta)

    @property
    def y(self) -> Array:
        """The series without its presample, (T - lags, k)."""
        return self.data[self.lags :]

    @property
    def regressors(self) -> Array:
        """The rows ``(1, y_{t-1}', .., y_{t-lags}')``, (T - lags, 1 + k lags)."""
        lagged = [self.data[self.lags - lag : -lag] for lag in range(1, self.lags + 1)]
        return np.hstack([np.ones((len(self.beta), 1)), *lagged])

    def __repr__(self) -> str:
        return f"Draw(T={len(self.data)}, k={self.data.shape[1]}, lags={self.lags})"


@dataclass(frozen=True, kw_only=True)
class Design:
    """A VAR whose intercepts and coefficients follow random walks from zero.

    The coefficients are zero through the presample, so the first `lags` observations are pure noise.

    Parameters
    ----------
    T : int
        The number of dates, presample included.
    obs_sd : float
        The standard deviation of each observation error; its starting value if `volatility` moves.
    state_sd : float
        The standard deviation of each coefficient's step.
    state_errors : {"gaussian", "mixture"}
        With "mixture", each step of each coefficient independently has a 5% chance of a standard deviation
        of 0.1 in place of `state_sd`.
    volatility : {"constant", "rw", "ar"}
        Each series' log variance is constant, a random walk, or an AR(1) with coefficient 0.9. Its shocks
        have a standard deviation of 0.02.
    k, lags : int
        The number of series and the order of the VAR.
    limit : float
        A path on which any ``|y|`` exceeds this is explosive: it is discarded and drawn afresh.
        ``np.inf`` keeps every path that does not overflow.
    """

    T: int = 100
    obs_sd: float = 1.0
    state_sd: float = 0.03
    state_errors: str = "gaussian"
    volatility: str = "constant"
    k: int = 3
    lags: int = 2
    limit: float = 1e4

    def __post_init__(self) -> None:
        as_count(self.k, "k")
        as_count(self.lags, "lags", 0)
        as_count(self.T, "T", self.lags + 2)
        for name in ("obs_sd", "state_sd", "limit"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
                raise ValueError(f"{name} must be a positive number, not {value!r}")
            if name != "limit" and value == np.inf:
                raise ValueError(f"{name} must be finite")
        choices = {"state_errors": ("gaussian", "mixture"), "volatility": ("constant", *_PERSISTENCE)}
        for name, known in choices.items():
            if getattr(self, name) not in known:
                listed = ", ".join(map(repr, known))
                raise ValueError(f"{name} must be one of {listed}, not {getattr(self, name)!r}")

    def draw(self, size: int = 1, seed: Seed = None) -> list[Draw]:
        """Simulate `size` samples that do not explode.

        For a given seed, a larger `size` extends the list and leaves its beginning as it was.
        """
        within("draws", as_count(size, "size"), "size")
        rng = np.random.default_rng(seed if isinstance(seed, np.random.Generator) else root_seed(seed))
        entries = self.T * self.k * (1 + self.k * self.lags)
        count = min(_CANDIDATES, max(1, _CANDIDATE_ENTRIES // entries))
        require(16 * entries * (size + 2 * count), f"a list of {size} samples", "draw fewer at a time")
        draws: list[Draw] = []
        redrawn = 0
        while redrawn < _PATIENCE:
            beta, jumps = self._coefficients(count, rng)
            sd = self._observation_sd(count, rng)
            data = self._recursion(beta, sd * rng.standard_normal(sd.shape))
            peak = np.abs(data).max(axis=(1, 2))
            for i, tame in enumerate(np.isfinite(peak) & (peak <= self.limit)):
                if not tame:
                    redrawn += 1
                    continue
                H: float | DatedDiagonal = float(self.obs_sd) ** 2
                Q: float | DatedDiagonal = float(self.state_sd) ** 2
                if self.volatility != "constant":
                    H = DatedDiagonal(sd[i, self.lags :] ** 2)
                if jumps is not None:
                    Q = DatedDiagonal(np.where(jumps[i], _JUMP_SD**2, self.state_sd**2))
                draws.append(Draw(data[i].copy(), beta[i].copy(), H, Q, redrawn))
                redrawn = 0
                if len(draws) == size:
                    return draws
        raise ValueError(
            f"{redrawn} paths in a row exceeded limit={self.limit:g}: lower T, state_sd or obs_sd, or raise limit"
        )

    def _coefficients(self, count: int, rng: np.random.Generator) -> tuple[Array, Mask | None]:
        """Paths (count, T - lags, m), and which of their steps took the mixture's wide component."""
        steps = rng.standard_normal((count, self.T - self.lags, self.k * (1 + self.k * self.lags)))
        jumps = rng.random(steps.shape) < _JUMP_PROBABILITY if self.state_errors == "mixture" else None
        steps *= self.state_sd if jumps is None else np.where(jumps, _JUMP_SD, self.state_sd)
        return np.cumsum(steps, axis=1, out=steps), jumps

    def _observation_sd(self, count: int, rng: np.random.Generator) -> Array:
        """The observation errors' standard deviations, (count, T, k)."""
        shape = (count, self.T, self.k)
        if self.volatility == "constant":
            return np.full(shape, float(self.obs_sd))
        log_variance = _LOG_VARIANCE_SD * rng.standard_normal(shape)
        for t in range(1, self.T):
            log_variance[:, t] += _PERSISTENCE[self.volatility] * log_variance[:, t - 1]
        return self.obs_sd * np.exp(log_variance / 2)

    def _recursion(self, beta: Array, errors: Array) -> Array:
        """Run the VARs side by side, turning `errors`, (count, T, k), into the data."""
        count, k, lags = len(beta), self.k, self.lags
        data = errors
        data[:, lags:] += beta[:, :, :k]
        slopes = beta[:, :, k:].reshape(count, self.T - lags, lags * k, k)
        with np.errstate(over="ignore", invalid="ignore"):  # such paths are discarded
            for t in range(self.T - lags):
                recent_first = data[:, t : t + lags][:, ::-1].reshape(count, lags * k)
                data[:, t + lags] += np.einsum("cj,cji->ci", recent_first, slopes[:, t])
        return data
