"""One date of an equation's noise: Student's t, with a variance that follows the errors.

With the one-step error e, the variance s = x'Px that the coefficients add to it, and tail = 1 / ν:

    h = level burst + floor                 the error's variance
    f = s + h,   z² = e² / f
    w = (1 + tail) / (1 - 2 tail + tail z²) Student's weight
    d = h / w                               the variance that the Kalman update gives this date
    u = (w z² - 1) h / f                    twice the score of log h
    level <- level (1 + slow u)
    burst <- 1 - memory + memory burst (1 + fast u)

The date adds -(log f + (1 + ν) log(1 + z² / (ν - 2))) / 2 to the log-likelihood, less a constant.

These functions are plain arithmetic, so the same lines run on traced vectors, on compiled numbers and on arrays.
`seen` is 1 at an observed date. At a missing one it is 0, and so is e.
"""

from typing import Any

RULE = SLOW, FAST, MEMORY, TAIL, FLOOR = range(5)
# What a filter records at each date: x'a, s, the two parts of h, and d.
RECORD = MEAN, SPREAD, LEVEL, BURST, NOISE = range(5)


def advance(e: Any, s: Any, seen: Any, level: Any, burst: Any, rule: Any) -> tuple[Any, Any, Any, Any, Any]:
    """f, z², d, and the next date's level and burst."""
    slow, fast, memory, tail, floor = rule
    h = level * burst + floor
    f = s + h
    over_f = 1.0 / f
    z2 = e * e * over_f
    over_w = (1.0 - 2.0 * tail + tail * z2) * (1.0 / (1.0 + tail))
    u = seen * (z2 * (1.0 / over_w) - 1.0) * h * over_f
    return f, z2, h * over_w, level * (1.0 + slow * u), 1.0 - memory + memory * burst * (1.0 + fast * u)


def retreat(e: Any, s: Any, seen: Any, level: Any, burst: Any, rule: Any, later: Any) -> tuple[Any, Any, Any, Any, Any]:
    """The chain rule through `advance`. A name that ends in _ is the log-likelihood's derivative in that quantity.

    `later` holds the derivatives in d and in the next level and burst. Returns those in e, s, level, burst and the
    rule's first four. The tail's leaves out the density's own dependence on it, which needs only sums.
    """
    slow, fast, memory, tail, floor = rule
    d_, next_level_, next_burst_ = later
    h = level * burst + floor
    over_f = 1.0 / (s + h)
    z2 = e * e * over_f
    shrink = 1.0 / (1.0 + tail)
    over_w = (1.0 - 2.0 * tail + tail * z2) * shrink
    w = 1.0 / over_w
    surprise, share = seen * (w * z2 - 1.0), h * over_f
    u = surprise * share

    u_ = next_level_ * level * slow + next_burst_ * memory * burst * fast
    over_w_ = d_ * h - u_ * share * z2 * w * w
    z2_ = (u_ * share - 0.5) * w + over_w_ * tail * shrink
    f_ = (0.0 - 0.5 * seen - z2_ * z2 - u_ * u) * over_f
    h_ = f_ + d_ * over_w + u_ * surprise * over_f
    level_ = h_ * burst + next_level_ * (1.0 + slow * u)
    burst_ = h_ * level + next_burst_ * memory * (1.0 + fast * u)
    rule_ = (
        next_level_ * level * u,
        next_burst_ * memory * burst * u,
        next_burst_ * (burst * (1.0 + fast * u) - 1.0),
        over_w_ * (z2 - 3.0) * shrink * shrink,
    )
    return 2.0 * z2_ * e * over_f, f_, level_, burst_, rule_
