"""Seeded, well-conditioned problems over every feature of ``tvpfast.smooth``.

problem = random_problem(seed)                   # anything
problem = random_problem(seed, Q="kron", k=3)    # with some choices fixed
assert_same(tvpfast.smooth(**problem, mse="full"), tvpfast.reference.kalman(**problem, mse="full"))
"""

import numpy as np

from tvpfast import DatedDiagonal, Kronecker, LowRank

DEFINITE_FORMS = ("scalar", "vector", "matrix", "dated", "dated-diagonal", "kron")
SINGULAR_FORMS = ("low-rank", "singular", "some-zero", "dated-singular", "zero")
H_FORMS = (*DEFINITE_FORMS[:-1], "singular", "some-zero", "zero")
Q_FORMS = DEFINITE_FORMS + SINGULAR_FORMS
STARTS = ("known", "scalar", "vector", "matrix", "kron", "low-rank", "singular", "diffuse", "some-diffuse")
DESIGNS = ("kron", "general")
GAPS = ("none", "entries", "dates")


def random_covariance(rng, size):
    """A dense matrix with eigenvalues between 1/2 and 2."""
    basis = np.linalg.qr(rng.standard_normal((size, size)))[0]
    matrix = (basis * rng.uniform(0.5, 2.0, size)) @ basis.T
    return (matrix + matrix.T) / 2


def covariance_in_form(rng, form, T, n, k, scale=1.0):
    """A covariance of order ``n * k``, in one of the forms that the solvers accept."""
    size = n * k

    def factor():
        rank = int(rng.integers(1, max(size, 2)))
        return np.linalg.qr(rng.standard_normal((size, rank)))[0] * np.sqrt(scale * rng.uniform(0.5, 2, rank))

    def some_zero():
        return scale * rng.uniform(0.5, 2, size) * (np.arange(size) % 2 != rng.integers(2))

    return {
        "scalar": lambda: scale * rng.uniform(0.5, 2),
        "vector": lambda: scale * rng.uniform(0.5, 2, size),
        "matrix": lambda: scale * random_covariance(rng, size),
        "dated": lambda: scale * np.stack([random_covariance(rng, size) for _ in range(T)]),
        "dated-diagonal": lambda: DatedDiagonal(scale * rng.uniform(0.5, 2, (T, size))),
        "kron": lambda: Kronecker(scale * random_covariance(rng, n), random_covariance(rng, k)),
        "low-rank": lambda: LowRank(factor()),
        "singular": lambda: LowRank(factor()).to_dense(),
        "some-zero": some_zero,
        "dated-singular": lambda: np.stack([LowRank(factor()).to_dense() * (t % 3 != 1) for t in range(T)]),
        "zero": lambda: 0.0,
    }[form]()


def random_problem(seed, *, T=None, k=None, n=None, design=None, H=None, Q=None, start=None, gaps=None, intercept=None):
    """The keyword arguments of ``smooth`` for a problem with ``m = n * k``; a choice left None is drawn.

    ``design``, ``H``, ``Q``, ``start`` and ``gaps`` take names from the tuples above. A drawn H is singular
    only if Q is definite and n > 1, and a drawn Q is definite if H is singular, so the likelihood exists.
    A drawn Kronecker Q shares its right factor with a matrix H, and with a Kronecker P0, half the time.
    """
    rng = np.random.default_rng(seed)

    def choose(given, options):
        drawn = options[rng.integers(len(options))]
        return drawn if given is None else given

    k = choose(k, (1, 2, 3))
    n = choose(n, (2, 3, 4) if H in SINGULAR_FORMS else (1, 2, 3, 4))
    T = choose(T, range(3 * n + 8, 3 * n + 20))
    design, start, gaps = choose(design, DESIGNS), choose(start, STARTS), choose(gaps, ("none", *GAPS))
    Q = choose(Q, DEFINITE_FORMS if H in SINGULAR_FORMS else Q_FORMS)
    H = choose(H, H_FORMS if Q in DEFINITE_FORMS and n > 1 else H_FORMS[:5])
    intercept = choose(intercept, (False, False, True))
    m = n * k

    # No regressor is constant, so that an intercept and a diffuse start are identified together.
    # Each date's design has orthogonal rows of moderate length, which keeps a singular H harmless.
    rows = 1 if design == "kron" else k
    x = np.linalg.qr(rng.standard_normal((T, n * rows, rows)))[0].transpose(0, 2, 1)
    x = x * rng.uniform(0.7, 2.0, (T, rows, 1)) * rng.choice([-1.0, 1.0], (T, rows, 1))
    Z = np.stack([np.kron(row, np.eye(k)) for row in x]) if design == "kron" else x
    x = np.ascontiguousarray(x[:, 0] if design == "kron" else x)

    b0 = rng.standard_normal(m) if rng.random() < 0.75 else None
    beta = rng.standard_normal(m) + 0.3 * rng.standard_normal((T, m)).cumsum(axis=0)
    y = np.einsum("tij,tj->ti", Z, beta) + rng.standard_normal((T, k)) + intercept * rng.standard_normal(k)
    if gaps == "entries":
        for column in y.T:
            column[rng.permutation(T)[: T // 4]] = np.nan
    elif gaps == "dates":
        dates = rng.permutation(T)[: T // 4]
        y[dates] = np.nan
        x[dates[::2]] = np.nan

    H, Q = covariance_in_form(rng, H, T, 1, k), covariance_in_form(rng, Q, T, n, k, scale=0.1)
    if start == "known":
        P0 = None
    elif start == "diffuse":
        P0 = "diffuse"
    elif start == "some-diffuse":
        P0 = rng.uniform(0.5, 2, m) * (rng.random(m) < 0.7)
        P0[rng.permutation(m)[: (m + 1) // 2]] = np.inf
    else:
        P0 = covariance_in_form(rng, start, T, n, k)

    if isinstance(Q, Kronecker) and np.ndim(H) == 2 and np.linalg.matrix_rank(H) == k and rng.random() < 0.5:
        Q = Kronecker(Q.left, H)
        P0 = Kronecker(P0.left, H) if isinstance(P0, Kronecker) else P0
    return {"y": y, "design": x, "H": H, "Q": Q, "b0": b0, "P0": P0, "intercept": intercept}


def assert_same(got, expected, tolerance=1e-9):
    """Two ``Smoothed`` results agree in every field, relative to the size of what the field describes.

    The floor of 1 on that size is the scale of these problems: it lets a field that is exactly zero, such
    as the residual when H = 0, be compared with an oracle's rounding error.
    """
    fields = "beta var cov loglike resid state_resid intercept intercept_cov var_given_intercept"
    for name in fields.split():
        ours, theirs = getattr(got, name), getattr(expected, name)
        assert (ours is None) == (theirs is None), f"{name} is None in one result only"
        if theirs is not None:
            assert np.shape(ours) == np.shape(theirs), f"{name} has shape {np.shape(ours)}"
            size = np.max(np.abs(np.nan_to_num(theirs)), initial=1.0)
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * size, err_msg=name)
