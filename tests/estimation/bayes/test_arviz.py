import sys

import numpy as np
import pytest

import tvpfast

SHORT = {"draws": 40, "burn": 20, "chains": 2, "seed": 0}
pytestmark = pytest.mark.filterwarnings("ignore:the chains have not converged", r"ignore:\s*ArviZ is undergoing")


@pytest.mark.parametrize("volatility", [False, True])
def test_arviz_reads_the_draws(series, volatility):
    az = pytest.importorskip("arviz")
    r = tvpfast.TVVAR(series, lags=1, intercept="constant").fit("bayes", volatility=volatility, **SHORT)
    posterior = r.to_arviz(seed=0)
    assert set(posterior) == {"H", "Q", "params", "intercept"} | ({"S", "W", "volatility"} if volatility else set())
    assert posterior["params"].shape == (2, 40, 129, 4) and list(posterior["coefficient"]) == list(r.params)
    assert np.abs((posterior["params"].mean(["chain", "draw"]).to_numpy() - r.params) / r.bse).max().max() < 0.6
    np.testing.assert_allclose(posterior["H"].mean(["chain", "draw"]), r.H)
    assert posterior["params"].sel(date="2000-01-01").shape == (2, 40, 4)

    name = "W" if volatility else "H"  # every draw was kept, so ArviZ must find our own diagnostics
    theirs = az.summary(posterior, var_names=name, round_to="none").loc[f"{name}[b, b]"]
    assert theirs["r_hat"] == pytest.approx(r.diagnostics.loc[f"{name}[b]", "rhat"], rel=0.01)
    assert "params" not in r.to_arviz(paths=False)


def test_refusals(series, monkeypatch):
    model = tvpfast.TVVAR(series, lags=1)
    with pytest.raises(ValueError, match='method="bayes"'):
        model.fit("gls", H=1.0, Q=0.01).to_arviz()
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match=r"tvpfast\[xarray\]"):
        model.fit("bayes", **SHORT).to_arviz()
