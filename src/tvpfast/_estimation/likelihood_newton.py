"""Newton's method inside a box, with an approximate Hessian that recent steps correct.

Every step and the stopping rule are unchanged by a rescaling of the parameters.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import lapack

from .._types import Array

TOLERANCE = 1e-9  # on the gain in log-likelihood that the next step promises
_ROUNDING = 1e-5  # a gain this small that no step can realise is lost in the likelihood's own rounding
_NEAR = 0.5  # steps that gain less are short enough to measure the curvature
_MEMORY = 6
_MOST_STEPS, _MOST_CUTS = 300, 20


class Point(Protocol):
    """A function's value at theta, and on demand its derivatives."""

    theta: Array
    value: float

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient, and a positive semidefinite stand-in for minus the Hessian."""


class Summit(NamedTuple):
    """Where a climb ended."""

    theta: Array
    value: float
    converged: bool


def peaks(values: Array) -> list[int]:
    """The local maxima of a scan, highest first."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    found = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    if not len(found):
        raise np.linalg.LinAlgError("the likelihood overflows at every starting point; rescale the data")
    return sorted(found.tolist(), key=lambda i: -values[i])


def climb(evaluate: Callable[[Array], Point], theta: Array, lower: Array, upper: Array) -> Summit:
    """The local maximum above theta. `evaluate` gives the value -inf where the function is undefined."""
    point = evaluate(theta)
    if point.value == -np.inf:
        return Summit(theta, point.value, False)
    gradient, curvature = point.derivatives()
    secants: list[tuple[Array, Array]] = []
    for _ in range(_MOST_STEPS):
        theta = point.theta
        target, gain = _box_step(theta, gradient, _corrected(curvature, secants), lower, upper)
        if gain < TOLERANCE:
            return Summit(theta, point.value, True)
        found = _backtrack(evaluate, point, target, float(gradient @ (target - theta)))
        if found is None:
            if not secants or gain < _ROUNDING:
                return Summit(theta, point.value, gain < _ROUNDING)
            secants = []
            continue
        following, curvature = found.derivatives()
        near = found.value - point.value < _NEAR
        secants = [*secants[1 - _MEMORY :], (found.theta - theta, gradient - following)] if near else []
        point, gradient = found, following
    return Summit(point.theta, point.value, False)


def _backtrack(evaluate: Callable[[Array], Point], point: Point, target: Array, slope: float) -> Point | None:
    """The first point on the way back from `target` that is enough of a gain."""
    length = 1.0
    for _ in range(_MOST_CUTS):
        trial = evaluate(target if length == 1 else point.theta + length * (target - point.theta))
        gain = trial.value - point.value
        if gain > 1e-4 * length * slope:
            return trial
        length *= min(max(0.5 * length * slope / (length * slope - gain), 0.25), 0.5)
        if not length * slope > TOLERANCE:
            break
    return None


def _corrected(curvature: Array, secants: list[tuple[Array, Array]]) -> Array:
    """BFGS updates, damped as Powell's are so that the matrix stays positive."""
    for step, change in secants:
        image = curvature @ step
        expected, seen = step @ image, step @ change
        if not expected > 0:
            continue
        if seen < 0.2 * expected:
            weight = 0.8 * expected / (expected - seen)
            change, seen = weight * change + (1 - weight) * image, 0.2 * expected
        curvature = curvature + change[:, None] * (change / seen) - image[:, None] * (image / expected)
    return curvature


def _box_step(theta: Array, gradient: Array, curvature: Array, lower: Array, upper: Array) -> tuple[Array, float]:
    """Rise on the quadratic model, fixing each parameter that meets a bound. Returns the point and the gain."""
    scale = np.sqrt(np.maximum(curvature.diagonal(), 0.0))
    free = (scale > 0) & ((theta > lower) | (gradient > 0)) & ((theta < upper) | (gradient < 0))
    scale[scale == 0] = 1.0
    unit = curvature / scale / scale[:, None]
    unit.flat[:: len(unit) + 1] += 1e-10  # for directions about which the data say nothing
    target = theta.copy()
    while len(index := np.flatnonzero(free)):
        slope = ((gradient - curvature @ (target - theta)) / scale)[index]
        _, step, failed = lapack.dposv(unit[index][:, index], slope)
        step = (slope if failed else step) / scale[index]
        bound = np.where(step > 0, upper[index], lower[index])
        room = np.where(step != 0, (bound - target[index]) / step, np.inf)
        first = room.argmin()
        target[index] += min(room[first], 1.0) * step
        if room[first] >= 1:
            break
        target[index[first]], free[index[first]] = bound[first], False
    target = np.clip(target, lower, upper)
    step = target - theta
    if not np.isfinite(gradient @ step):
        return theta, np.inf
    return target, abs(float(step @ (gradient - curvature @ step / 2)))
