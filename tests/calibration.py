"""Simulation-based calibration: if the truth is drawn from the prior, its rank among a sampler's draws is uniform.

The truth comes from SciPy's and NumPy's own samplers, and nothing of ours.
"""

import numpy as np
from scipy import linalg, stats

from tvpfast._estimation.bayes.gibbs import Gibbs
from tvpfast._estimation.bayes.path_sampler import state_problem
from tvpfast._estimation.bayes.primiceri import Primiceri
from tvpfast._estimation.common.regression import Regression

DRAWS = 7


def covariance(prior, rng):
    return np.atleast_2d(stats.invwishart.rvs(prior.dof, prior.scale, random_state=rng))


def random_walk(mean, cov, steps, T, rng):
    moves = rng.standard_normal((T, len(mean))) @ np.linalg.cholesky(steps).T
    return mean + np.linalg.cholesky(cov) @ rng.standard_normal(len(mean)) + moves.cumsum(axis=0)


def error_covariances(walks, k):
    """H (T, k, k) from a and h (T, k (k + 1) / 2)."""
    A = np.tile(np.eye(k), (len(walks), 1, 1))
    A[(slice(None), *np.tril_indices(k, -1))] = -walks[:, :-k]
    roots = np.linalg.inv(A) * np.exp(walks[:, None, -k:] / 2)
    return roots @ roots.swapaxes(1, 2)


def simulate(prior, errors, T, missing, rng):
    """y, x and the truth: the path, H (T, k, k), Q, and the covariance of the errors' steps if there are any."""
    k, Q, steps = len(prior.H.scale), covariance(prior.Q, rng), None
    moves = np.zeros((T, len(prior.mean)))
    moves[:, prior.moving] = rng.standard_normal((T, len(Q))) @ np.linalg.cholesky(Q).T
    path = prior.mean + np.linalg.cholesky(prior.cov) @ rng.standard_normal(len(prior.mean)) + moves.cumsum(axis=0)
    if errors is None:
        H = np.tile(covariance(prior.H, rng), (T, 1, 1))
    else:
        steps = linalg.block_diag(*(covariance(part, rng) for part in errors.steps))
        H = error_covariances(random_walk(errors.mean, errors.cov, steps, T, rng), k)
    x = np.column_stack([np.ones(T), rng.standard_normal((T, len(prior.mean) // k - 1))])
    noise = np.linalg.cholesky(H) @ rng.standard_normal((T, k, 1))
    y = np.einsum("tn,tnk->tk", x, path.reshape(T, -1, k)) + noise[..., 0]
    if missing:
        y[[1, 2, 7], 0] = y[4, 1] = y[6] = np.nan
    return y, x, (path, H, Q, steps)


def quantities(y, x, path, H, Q, steps):
    """Those with residuals depend on the data, and so expose a sampler that ignores it and returns the prior."""
    T, k = y.shape
    resid = np.nan_to_num(y - np.einsum("tn,tnk->tk", x, path.reshape(T, -1, k)))
    H = np.broadcast_to(H, (T, k, k))
    found = {
        "Q, first variance": Q[0, 0],
        "Q, a covariance": Q[1, 0],
        "Q, last variance": Q[-1, -1],
        "coefficient, first date": path[0, 0],
        "coefficient, middle date": path[T // 2 + 1, 1],
        "coefficient, last date": path[-1, -1],
        "steps over Q": np.square(np.diff(path[:, -1])).sum() / Q[-1, -1],
        "squared residuals": np.square(resid).sum(),
        "squared residuals over H": np.vdot(resid, np.linalg.solve(H, resid[..., None])),
        "H, first variance and date": H[0, 0, 0],
        "H, a covariance": H[T // 2, -1, 0],
        "H, last variance and date": H[-1, -1, -1],
    }
    if steps is not None:
        W, h = steps[-k:, -k:], np.log(H[:, 0, 0])
        found |= {"S, first variance": steps[0, 0], "S, last variance": steps[-k - 1, -k - 1]}
        found |= {"W, first variance": W[0, 0], "W, a covariance": W[1, 0], "W, determinant": np.linalg.det(W)}
        found |= {"change in h": h[-1] - h[0], "steps of h over W": np.square(np.diff(h)).sum() / W[0, 0]}
    return found


def rank_p_values(truth, assumed, T, missing, replications, burn, thin):
    """For each quantity, the chi-square test of uniform ranks. Each prior is a pair: `Prior`, `ErrorPrior` or None."""
    rng, ranks, (prior, errors) = np.random.default_rng(0), [], assumed
    for _ in range(replications):
        y, x, true = simulate(*truth, T, missing, rng)
        problem = state_problem(Regression(y, x), prior.mean, prior.cov)
        gibbs = Gibbs(problem, prior) if errors is None else Primiceri(problem, prior, errors)
        chain, draws = gibbs.resume(gibbs.start(rng), burn + DRAWS * thin, rng), []
        for sweep in range(burn + DRAWS * thin):
            drawn = chain.sampler.draw(rng)
            if sweep >= burn and (sweep - burn) % thin == thin - 1:
                root, Q = chain.state()[1], drawn.Q[np.ix_(prior.moving, prior.moving)]
                steps = None if errors is None else root @ root.T
                draws.append(list(quantities(y, x, drawn.path, drawn.H, Q, steps).values()))
            chain.draw_covariances(sweep)
        named = quantities(y, x, *true)
        ranks.append((np.array(draws) < list(named.values())).sum(axis=0))
    counts = [np.bincount(column, minlength=DRAWS + 1) for column in np.transpose(ranks)]
    return dict(zip(named, stats.chisquare(counts, axis=1).pvalue, strict=True))
