import pickle

import numpy as np
import pandas as pd
import pytest

from tvpfast.simulate import Design, Replication, paper_designs, replicate, study
from tvpfast.simulate._paper import published


@pytest.fixture(scope="module")
def table_one():
    return replicate(1, replications=20)


def test_the_packaged_figures_are_the_papers(reference_data):
    pd.testing.assert_frame_equal(published(), pd.read_csv(reference_data / "paper_tables.csv"))


def test_the_tables_designs():
    assert [len(paper_designs(table)) for table in range(1, 7)] == [5, 5, 4, 5, 5, 4]
    assert paper_designs(2) == [Design(T=250, obs_sd=sd) for sd in (0.002, 0.02, 0.2, 1, 10)]
    assert paper_designs(3)[1] == Design(T=100, volatility="ar", state_errors="mixture")


# s, dist and rat as the paper prints them, for OLS, 1FGLS and 2FGLS.
@pytest.mark.parametrize(
    ("design", "printed"),
    [
        (Design(), [[0.318, 0.272, 3.216], [0.325, 0.280, 3.306], [0.115, 0.141, 1.149]]),
        (Design(obs_sd=0.2), [[0.159, 0.157, 1.598], [0.107, 0.133, 1.070], [0.039, 0.127, 0.366]]),
        (Design(T=250, obs_sd=0.2), [[0.211, 0.150, 1.301], [0.169, 0.130, 1.016], [0.058, 0.238, 0.351]]),
        (
            Design(volatility="rw", state_errors="mixture"),
            [[0.310, 0.262, 2.623], [0.317, 0.270, 2.679], [0.102, 0.171, 0.850]],
        ),
    ],
    ids=["table1-sd1", "table1-sd0.2", "table2-sd0.2", "table3-rw"],
)
def test_cells_of_the_papers_tables(design, printed):
    ours = study(design, replications=400).table.loc[["s", "dist", "rat"]]
    np.testing.assert_allclose(ours["OLS"], printed[0], rtol=0.05)
    np.testing.assert_allclose(ours["1FGLS"], printed[1], rtol=0.05)
    np.testing.assert_allclose(ours["2FGLS-fitted"], printed[2], rtol=0.12)


def test_cells_pair_the_studys_figures_with_the_papers(table_one):
    result = study(Design(obs_sd=1), replications=20)
    rat = table_one.cells.query("obs_sd == 1 and statistic == 'rat'").set_index("estimator")
    assert rat["paper"].to_dict() == {"OLS": 3.216, "1FGLS": 3.306, "2FGLS-fitted": 1.149, "2FGLS": 1.149}
    assert rat["ours"].to_dict() == result.table.loc["rat"].drop("true").to_dict()
    assert rat["target"].dropna().to_dict() == {"OLS": 0.05, "1FGLS": 0.05, "2FGLS-fitted": 0.12}
    assert rat.loc["2FGLS", "gap"] > 1  # the paper's text does not give its table
    assert not rat.loc["2FGLS", "outside"]


def test_exactly_the_cells_beyond_their_target_are_flagged_and_listed(table_one):
    judged = table_one.cells.query("statistic != 'm' and estimator in ['OLS', '1FGLS', '2FGLS-fitted']")
    allowed = np.where(judged["estimator"] == "2FGLS-fitted", 0.12, 0.05) * judged["paper"]
    missed = judged[(judged["ours"] - judged["paper"]).abs() > allowed]
    assert 0 < len(missed) < len(judged) == 45
    pd.testing.assert_frame_equal(table_one.outside, missed)
    text = pickle.loads(pickle.dumps(table_one)).summary()
    assert text.count(")*") == text.count(" against ") == len(missed)
    assert f"Outside their target: {len(missed)} of 45" in text
    assert "(3.216)" in text
    assert text.isascii()


def test_a_clean_run_says_so(table_one):
    text = Replication(table_one.cells.assign(outside=False), 20).summary()
    assert text.endswith("All 45 cells with a target are within it.")


def test_a_table_is_the_same_alone_or_among_others(capsys):
    both = replicate([6, 3, 6], replications=2, progress=True)
    assert "16/16" in capsys.readouterr().err
    third = both.cells.query("table == 3").reset_index(drop=True)
    pd.testing.assert_frame_equal(third, replicate(3, replications=2).cells, check_exact=True)


@pytest.mark.parametrize(
    "bad",
    [
        {"table": 7},
        {"table": 0},
        {"table": "1"},
        {"table": []},
        {"replications": 0},
        {"n_jobs": 0},
        {"seed": -1},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        replicate(**bad)
