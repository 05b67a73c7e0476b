"""An exact draw of log variances h from r = log u² - h, whose density is f(r) ∝ exp((r - e^r) / 2).

Each entry gets an auxiliary variable, given which f is replaced by a Gaussian. The path drawn under those is a
proposal, accepted with the ratio of the weights that the replacement leaves over. So log u² needs no offset.

- Mostly the variable is a component of the mixture of Omori, Chib, Shephard and Nakajima (2007), whose density
  over f is the weight.
- Past errors of four standard deviations the mixture is far too heavy, and would have every proposal refused. There
  the variable is a point z ~ N(r, τ²), and the Gaussian is f's expansion about z. Its chance rises along a ramp.
"""

import numpy as np

from ..._types import Array
from ..tools.compiler import step

SHARES = np.array([0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115])
MEANS = np.array([1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65])
VARIANCES = np.array([0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342])
COMPONENTS = len(SHARES)
_WEIGHTS = VARIANCES**-0.5
_HEIGHTS = SHARES * _WEIGHTS

_RAMP_START, _RAMP_END = 2.6, 3.4  # the mixture is within 10% of f up to 3, and twice f at 3.5
_TAU = 0.2  # about the spread of r in the tail, over which the expansion holds

_LOG2_E, _LOG_2 = float(1 / np.log(2.0)), float(np.log(2.0))
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in a float's low bits
_TAYLOR = tuple(1 / np.cumprod(np.arange(1.0, 12.0))[::-1])


@step
def exp(x: float) -> float:
    """e^x to 13 digits, with x clipped to ±700. Unlike the C library's, it runs in vector lanes."""
    x = min(max(x, -700.0), 700.0)
    rounded = x * _LOG2_E + _ROUNDER
    rest, total = x - (rounded - _ROUNDER) * _LOG_2, 0.0
    for coefficient in _TAYLOR:
        total = (total + coefficient) * rest
    return (1.0 + total) * np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)


@step
def _tail_share(r: float) -> float:
    return min(max((r - _RAMP_START) / (_RAMP_END - _RAMP_START), 0.0), 1.0)


def _cumulate(logs: Array, h: Array, sums: Array) -> None:
    """Set `sums` (COMPONENTS + 1, N) to f, and then the running sums of the components' densities."""
    for t in range(len(h)):
        r = logs[t] - h[t]
        sums[0, t] = exp(0.5 * (r - exp(r)))
    for c in range(COMPONENTS):
        mean, weight, height, earlier = MEANS[c], _WEIGHTS[c], _HEIGHTS[c], 1.0 if c else 0.0
        before, after = sums[c], sums[c + 1]
        for t in range(len(h)):
            z = (logs[t] - h[t] - mean) * weight
            after[t] = earlier * before[t] + height * exp(-0.5 * z * z)


cumulate = step(_cumulate, forceinline=False)


@step
def choose(r: float, sums: Array, t: int, uniform: float, normal: float) -> tuple[float, float, float]:
    """The Gaussian's mean and 1 / its standard deviation; and z, or NaN for a component."""
    share = _tail_share(r)
    if uniform < share:
        z = r + _TAU * normal
        curvature = 0.5 * np.exp(z)
        precision = curvature + 1.0 / _TAU**2
        return z + (0.5 - curvature) / precision, np.sqrt(precision), z
    level, c = (uniform - share) / (1.0 - share) * sums[COMPONENTS, t], 0
    for j in range(1, COMPONENTS):
        c += sums[j, t] < level
    return MEANS[c], _WEIGHTS[c], np.nan


def _log_weight(logs: Array, h: Array, points: Array, seen: Array, sums: Array) -> float:
    """Of one series' path, after `cumulate`. `points` holds each date's z."""
    total, product = 0.0, 1.0
    for t in range(len(h)):
        if not seen[t]:
            continue
        r, z = logs[t] - h[t], points[t]
        if z == z:
            total += np.log(_tail_share(r)) - 0.5 * np.exp(z) * (np.expm1(r - z) - (r - z) - 0.5 * (r - z) ** 2)
        else:
            product *= (1.0 - _tail_share(r)) * sums[0, t] / sums[COMPONENTS, t]
            if not 1e-100 < product < 1e100:
                total, product = total + np.log(product), 1.0
    return total + np.log(product)


log_weight = step(_log_weight, forceinline=False)
