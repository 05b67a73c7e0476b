"""The time-varying regression."""

from typing import Any

from .base import Model, Names, completed, read


class TVRegression(Model):
    """A regression whose coefficients follow a random walk.

    Parameters
    ----------
    y : array_like, Series or DataFrame, (T,) or (T, k)
        The dependent series, oldest row first. NaN is a missing value.
    X : array_like, Series or DataFrame, (T,) or (T, q), optional
        The regressors. Without them this is the local level model. A date at which one is missing
        contributes no observation.
    intercept : {"varying", "constant", "none"}
        Use "none" if ``X`` has its own column of ones.
    constant : str or list of str, optional
        Coefficients to estimate as unknown constants, by name.
    """

    def __init__(self, y: Any, X: Any = None, *, intercept: str = "varying", constant: Names = None) -> None:
        self._sample = completed(read("TVRegression", y, X, intercept), constant)
