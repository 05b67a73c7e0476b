"""Observations with no noise in some direction."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tvpfast import AccuracyWarning, Kronecker, smooth


@pytest.mark.parametrize("P0", [None, 1e7, "diffuse"])
@pytest.mark.parametrize("mse", ["diag", "full"])
def test_a_pinned_coefficient_has_no_variance_and_no_warning(P0, mse):
    y = np.random.default_rng(0).standard_normal(40).cumsum()
    y[20] = np.nan
    s = smooth(y, np.full(40, 0.3), 0.0, 1.7, P0=P0, mse=mse)
    assert_allclose(s.beta[:, 0], np.nan_to_num(y, nan=(y[19] + y[21]) / 2) / 0.3, rtol=1e-12)
    assert_allclose(s.var[:, 0], 1.7 / 2 * np.isnan(y), rtol=1e-12)


def test_a_tiny_variance_is_not_taken_for_zero():
    s = smooth(np.ones((9, 2)), np.ones(9), [0.0, 1e-20], 1.0)
    assert_allclose(s.var, np.tile([0.0, 1e-20], (9, 1)), rtol=1e-6)


@pytest.mark.parametrize("Q_scale", [0.0, 0.1])
@pytest.mark.parametrize("seed", range(12))
def test_a_model_that_is_singular_but_for_rounding_is_not_answered_silently(seed, Q_scale):
    rng = np.random.default_rng(seed)
    loading = rng.standard_normal(2)
    H = np.outer(loading, loading)
    y, x = rng.standard_normal((6, 1)) * loading, rng.standard_normal((6, 2))
    with pytest.raises((np.linalg.LinAlgError, AccuracyWarning)):
        smooth(y, x, H, Kronecker(Q_scale * np.eye(2), H), mse=None)
