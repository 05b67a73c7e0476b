"""The sampler against its own prior: if the truth is drawn from it, the truth's rank among the draws is uniform."""

import numpy as np
import pytest
from scipy import stats

from tvpfast._estimation.bayes.gibbs import Gibbs
from tvpfast._estimation.bayes.path_sampler import PathDraw, PathSampler
from tvpfast._estimation.bayes.prior import InverseWishart, Prior

T, K, N = 10, 2, 2
REPLICATIONS, DRAWS, THIN, BURN = 240, 7, 6, 12


def make_prior(moving):
    size = int(moving.sum())
    return Prior(
        mean=np.array([1.0, -1.0, 0.5, 0.0]),
        cov=0.5 * np.eye(4) + 0.2,
        H=InverseWishart(np.array([[4.0, 3.0], [3.0, 8.0]]), 7),
        Q=InverseWishart(1.5 * np.eye(size) + 0.5, size + 5),
        moving=moving,
    )


def simulate(prior, missing, rng):
    """With SciPy's and NumPy's own samplers, and nothing of ours."""
    H, Q = (stats.invwishart.rvs(part.dof, part.scale, random_state=rng) for part in (prior.H, prior.Q))
    steps = np.zeros((T, N * K))
    steps[:, prior.moving] = rng.multivariate_normal(np.zeros(len(Q)), Q, T)
    path = rng.multivariate_normal(prior.mean, prior.cov) + steps.cumsum(axis=0)
    x = np.column_stack([np.ones(T), rng.standard_normal(T)])
    y = np.einsum("tn,tnk->tk", x, path.reshape(T, N, K)) + rng.multivariate_normal(np.zeros(K), H, T)
    if missing:
        y[[1, 2, 6, 7], 0] = y[[4, 6], 1] = np.nan
    return y, x, path, H, Q


def quantities(y, x, path, H, Q):
    """The last two depend on the data, and so expose a sampler that ignores it and returns the prior."""
    resid = np.nan_to_num(y - np.einsum("tn,tnk->tk", x, path.reshape(T, N, K)))
    steps = np.diff(path[:, -1])
    return [
        *(*H[np.tril_indices(K)], Q[0, 0], Q[1, 0], Q[-1, -1], path[0, 0], path[6, 1], path[-1, -1]),
        *(steps @ steps / Q[-1, -1], np.square(resid).sum(), np.vdot(resid @ np.linalg.inv(H), resid)),
    ]


def rank_p_values(prior, assumed, missing, replications):
    rng, ranks = np.random.default_rng(0), []
    for _ in range(replications):
        y, x, *truth = simulate(prior, missing, rng)
        gibbs = Gibbs(y, x, assumed)
        roots, draws = gibbs.start(rng), []
        sampler = PathSampler(gibbs.given(roots))
        for sweep, chi in enumerate(gibbs.draw_chi(BURN + DRAWS * THIN, rng), -BURN):
            draw = sampler.draw(roots, rng)
            roots = gibbs.draw_covariances(draw, chi, rng)
            if sweep >= 0 and sweep % THIN == THIN - 1:
                C = roots.Q[prior.moving]
                draws.append(quantities(y, x, draw.path, roots.H @ roots.H.T, C @ C.T))
        ranks.append((np.array(draws) < quantities(y, x, *truth)).sum(axis=0))
    return np.array([stats.chisquare(np.bincount(r, minlength=DRAWS + 1)).pvalue for r in np.transpose(ranks)])


@pytest.mark.parametrize(
    ("moving", "missing"), [([1, 1, 1, 1], False), ([0, 1, 0, 1], True)], ids=["complete", "missing-and-held"]
)
def test_ranks_are_uniform(moving, missing):
    prior = make_prior(np.array(moving, dtype=bool))
    p = rank_p_values(prior, prior, missing, REPLICATIONS)
    assert p.min() > 0.01 / len(p)


def test_ranks_expose_a_wrong_prior():
    prior = make_prior(np.ones(4, dtype=bool))
    wrong = prior._replace(Q=prior.Q._replace(scale=2 * prior.Q.scale))
    assert rank_p_values(prior, wrong, False, REPLICATIONS // 3).min() < 1e-4


def test_covariance_draws_match_scipy():
    rng, prior = np.random.default_rng(1), make_prior(np.ones(4, dtype=bool))
    gibbs = Gibbs(np.ones((3, K)), np.ones((3, N)), prior)
    draw = PathDraw(None, rng.standard_normal((3, 4)) * [1, 10, 0.1, 3], rng.standard_normal((3, K)), 0.0)
    roots = zip(*(gibbs.draw_covariances(draw, chi, rng) for chi in gibbs.draw_chi(4000, rng)), strict=True)
    for C, part, shocks in zip(map(np.array, roots), (prior.H, prior.Q), (draw.errors, draw.steps), strict=True):
        ours = C @ C.transpose(0, 2, 1)
        theirs = stats.invwishart.rvs(part.dof + 3, part.scale + shocks.T @ shocks, size=4000, random_state=rng)
        for i, j in zip(*np.tril_indices(len(part.scale)), strict=True):
            assert stats.ks_2samp(ours[:, i, j], theirs[:, i, j]).pvalue > 1e-3
