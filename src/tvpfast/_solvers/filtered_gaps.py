"""The filter's side of `gaps`: the missing entries z are estimated again at each date, from the data up to it.

The filter has run on data with zeros in the gaps. At z its innovations would be v + B z, with variances f. So each
date adds B' B / f to z's precision S and B' v / f to the gradient, and an entry takes part from its own date on.
"""

from typing import NamedTuple

import numpy as np

from .._types import EPSILON, Array
from .direct import LOG_2PI
from .gaps import Indices
from .kronecker import Equations
from .ladder import excess


class Rotated(NamedTuple):
    """The filter of the independent equations G^-1 y."""

    beta: Array  # (T, n, k)
    innovations: Array  # (T, k)
    variances: Array  # (T, k)
    cov: Array  # (T, k, k): of the innovations of y itself
    loglike: Array  # (T,)


def learn(equations: Equations, dates: Indices, series: Indices, responses: list[Array], state: Rotated) -> float:
    """Correct `state` for the gaps. Returns the error as in `ladder.excess`, which is infinite if it cannot be done.

    `responses` has for each group the response (T, n + 1, d) of the coefficients and the innovation to each entry.
    """
    G, loadings, observed = equations.G, equations.inverse[:, series], equations.problem.observed
    (T, n, k), d = state.beta.shape, len(dates)
    if not np.isfinite(state.beta[max(dates[0] - 1, 0)]).all() or np.isnan(state.innovations[dates[0]]).any():
        return np.inf  # the data before the first gap do not identify a diffuse start
    S, gradient, z, C, condition = np.zeros((d, d)), np.zeros(d), np.zeros(d), np.zeros((d, d)), 1.0
    before, logdet = 0, 0.0
    for t in range(dates[0], T):
        response, known = np.stack([each[t] for each in responses]), int(np.searchsorted(dates, t, side="right"))
        seen = observed[min(t, len(observed) - 1), 0]
        B = (response[:, n] if seen else -equations.problem.X[t, 0] @ response[:, :n]) * loadings
        spread = G @ B
        state.cov[t] += spread @ C @ spread.T
        if seen:
            v, f, earlier = state.innovations[t].copy(), state.variances[t], z.copy()
            state.innovations[t] += B @ z
            added = B.T @ (B / f[:, None])
            # With the step in z, the date's term is a sum of squares, in which nothing cancels.
            old, S, gradient = S, S + added, gradient + B.T @ (v / f)
            try:
                L = np.linalg.cholesky(S[:known, :known])
            except np.linalg.LinAlgError:
                return np.inf
            root = np.linalg.inv(L)
            C[:known, :known] = root.T @ root
            z = -C @ gradient
            squares = np.square(v + B @ z) @ (1 / f) + (z - earlier) @ old @ (z - earlier)
            growth = 2 * np.log(L.diagonal()).sum() - logdet
            constant = (k - known + before) * LOG_2PI + np.log(f).sum() + 2 * np.linalg.slogdet(G)[1]
            state.loglike[t] = -(constant + growth + squares) / 2
            before, logdet = known, logdet + growth
            condition = max(condition, (C.diagonal() * S.diagonal()).max())
        state.beta[t] += (response[:, :n] @ (loadings * z)[..., None])[..., 0].T
    return excess(EPSILON * condition, 0.0)
