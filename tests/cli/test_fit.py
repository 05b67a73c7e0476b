"""What `tvpfast fit` saves is what the library gives for the same data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tvpfast import TVAR, TVVAR, TVVEC, TVRegression, datasets

pytestmark = [
    pytest.mark.usefixtures("no_matplotlib"),
    pytest.mark.filterwarnings("ignore::tvpfast.DegenerateFitWarning"),
]
MACRO = datasets.us_macro()
RATES = MACRO[["unemp", "tbilrate"]]


def saved(name):
    return pd.read_csv(f"out/{name}.csv", index_col=0)


CASES = {
    "--method ml": lambda: TVVAR(MACRO).fit("ml"),
    "--columns infl --method ml --q diagonal": lambda: TVAR(MACRO.infl).fit("ml", q="diagonal"),
    "--columns infl --method bayes --draws 20 --burn 5 --chains 2 --training 30 --drift 0.1 --seed 4": lambda: TVAR(
        MACRO.infl
    ).fit("bayes", draws=20, burn=5, chains=2, training=30, drift=0.1, seed=4),
    "": lambda: TVVAR(MACRO).fit(),
    "--lags 2 --steps 1 --intercept constant": lambda: TVVAR(MACRO, 2, intercept="constant").fit(steps=1),
    "--columns tbilrate,UNEMP --lags bic --method ols": lambda: TVVAR(RATES.iloc[:, ::-1], "bic").fit("ols"),
    "--columns infl --start 1970Q2 --end 1999": lambda: TVAR(MACRO.infl["1970-04":"1999-12"]).fit(),
    "--columns unemp --transform diff": lambda: TVAR(MACRO.unemp.diff()[1:]).fit(),
    "--columns unemp --transform logreturn --start 1980": lambda: TVAR(np.log(MACRO.unemp).diff()["1980":]).fit(),
    "--transform infl=none logreturn100 --transform unemp=log --method ols": lambda: TVVAR(
        MACRO.assign(unemp=np.log(MACRO.unemp), tbilrate=100 * np.log(MACRO.tbilrate).diff())[1:]
    ).fit("ols"),
    "--model vec --columns unemp tbilrate --rank 1 --method ols": lambda: TVVEC(RATES).fit("ols"),
    "--model regression --exog unemp tbilrate --constant unemp --method gls --H 4 --Q 0.1,0,0.01 --P0 diffuse": (
        lambda: TVRegression(MACRO.infl, RATES, constant="unemp").fit("gls", H=4, Q=[0.1, 0, 0.01], P0="diffuse")
    ),
}


@pytest.mark.parametrize("options", CASES)
def test_saved_paths_are_the_library_s(cli, options):
    printed = cli(f"fit macro.csv {options} --out out").out
    expected = CASES[options]()
    for name, table in [("coefficients", expected.params), ("standard_errors", expected.bse)]:
        assert list(saved(name).columns) == list(table.columns)
        assert list(saved(name).index) == list(table.index.strftime("%Y-%m-%d"))
        np.testing.assert_allclose(saved(name), table, rtol=1e-9)
    assert f"{expected.llf:.3f}" in printed


def test_saved_analyses_are_the_library_s(cli):
    cli(
        "fit macro.csv --method gls --H 1 --Q 1e-4 --start 1990 --forecast 3 --irf 4 --fevd 5 --connectedness "
        "--efficiency --max-root --constancy --shocks generalized --bands 40 --seed 3 --out out"
    )
    fit = TVVAR(MACRO["1990":]).fit("gls", H=1, Q=1e-4)
    for name, column, expected in [
        ("forecast", "upper", fit.forecast(3, seed=3).upper),
        ("irf", "lower", fit.irf(4, "generalized", draws=40, seed=3).lower),
        ("fevd", "value", fit.fevd(5, "generalized").values),
        ("connectedness", "total", fit.connectedness(10).total),
        ("connectedness", "from:unemp", fit.connectedness(10).from_.unemp),
        ("efficiency", "upper", fit.efficiency(40, seed=3).upper),
        ("max_root", "max_root", fit.max_root()),
        ("constancy", "pvalue", fit.constancy_test().to_frame().pvalue),
    ]:
        np.testing.assert_allclose(saved(name)[column], np.ravel(expected), rtol=1e-9)


def test_the_nile_breaks_at_the_dam(cli):
    datasets.nile().to_csv("nile.csv")
    ran = cli("fit nile.csv --model regression --method ml --breaks --volatility --out out")
    assert list(saved("breaks").index) == ["1899-01-01"] and "1899-01-01" in ran.out
    expected = TVRegression(datasets.nile()).fit("ml", breaks=True, volatility=True)
    np.testing.assert_allclose(saved("volatility"), expected.volatility, rtol=1e-9)


def test_without_out_it_prints_and_writes_nothing(cli):
    ran = cli("fit macro.csv --forecast 1 --max-root")
    assert "TV-VAR(1)" in ran.out and "2009-10-01" in ran.out and "Largest root" in ran.out
    assert ran.err.count("degenerate") == 1 and "--method ml" in ran.err
    assert [path.name for path in Path().iterdir()] == ["macro.csv"]


def test_returns_span_holidays_only_with_dropna(cli):
    prices = MACRO.unemp.mask(MACRO.index == "1980-01-01")
    prices.to_csv("prices.csv", na_rep=".")
    assert "left out 1 of" in cli("fit prices.csv --dropna --transform logreturn --out out").err
    np.testing.assert_allclose(saved("coefficients"), TVAR(np.log(prices.dropna()).diff()[1:]).fit().params, 1e-9)
    assert "Missing values:" in cli("fit prices.csv --transform logreturn").out


def test_a_file_without_dates_counts_rows_from_one(cli):
    np.savetxt("plain.txt", MACRO)
    assert "tvpfast: note: plain.txt: found no header" in cli("fit plain.txt --start 11 --end 90 --out out").err
    assert list(saved("coefficients").index) == list(range(12, 91))
    np.testing.assert_allclose(saved("coefficients"), TVVAR(MACRO[10:90]).fit().params, rtol=1e-9)


def test_the_flag_that_a_message_names_settles_the_file(cli):
    Path("yearly.csv").write_text("date,x\n" + "".join(f"01/07/{1950 + n},{n * n % 7}\n" for n in range(30)))
    message = cli("fit yearly.csv", 1).err
    assert "--dayfirst" in message and "--no-dayfirst" in message and "`" not in message
    assert "1951-07-01 to" in cli("fit yearly.csv --dayfirst").out
    assert "1951-01-07 to" in cli("fit yearly.csv --no-dayfirst").out
    Path("macro.csv").write_text(Path("macro.csv").read_text() + "2009-10-01,not yet,1,2\n")
    assert "--missing 'not yet'" in cli("fit macro.csv", 1).err
    assert "Missing values:" in cli("fit macro.csv --missing 'not yet'").out


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("fit nothing.csv", 1, "nothing.csv: No such file"),
        ("fit .", 1, "Is a directory"),
        ("fit --columns infl macro.csv", 2, "FILE first"),
        ("fitt", 2, "invalid choice"),
        ("fit macro.csv --lag 2", 2, "unrecognized"),
        ("fit macro.csv --lags -1", 2, "--lags"),
        ("fit macro.csv --lags 500", 1, "too few rows"),
        ("fit macro.csv --columns inf", 1, "did you mean 'infl'"),
        ("fit macro.csv --columns date", 1, "--no-date-column"),
        ("fit macro.csv --columns infl --exog infl", 1, "both"),
        ("fit macro.csv --exog infl unemp tbilrate", 1, "every column"),
        ("fit macro.csv --transform log", 1, "column 'infl' is -0.4 at 1961-01-01"),
        ("fit macro.csv --transform gdp=log", 1, "'gdp'"),
        ("fit macro.csv --transform sqrt", 2, "'sqrt'"),
        ("fit macro.csv --start 2020", 1, "runs from 1959-04-01 to 2009-07-01"),
        ("fit macro.csv --end 1959-04 --transform diff", 1, "no rows"),
        ("fit macro.csv --start 01/02/1990", 1, "--start must be a date"),
        ("fit macro.csv --end 1990-13", 1, "--end must be a date"),
        ("fit macro.csv --model ar", 1, "--columns"),
        ("fit macro.csv --rank 1", 2, "--model vec"),
        ("fit macro.csv --model regression --lags 1", 2, "no --lags"),
        ("fit macro.csv --model regression --irf", 2, "--irf needs"),
        ("fit macro.csv --exog infl --forecast 2", 2, "future values"),
        ("fit macro.csv --columns infl --connectedness", 2, "two series"),
        ("fit macro.csv --bands 100", 2, "--irf"),
        ("fit macro.csv --method gls --H 1", 2, "--Q"),
        ("fit macro.csv --method gls --H 1,2 --Q 1", 1, "H"),
        ("fit macro.csv --method gls --H nan --Q 1", 2, "--H"),
        ("fit macro.csv --method ols --steps 1", 1, "--method fgls"),
        ("fit macro.csv --breaks", 1, "--method ml"),
        ("fit macro.csv --out macro.csv", 1, "not a folder"),
        ("fit macro.csv --out macro.csv/inside", 1, "cannot write"),
        ("replicate --table 7", 2, "--table"),
        ("replicate --jobs 0", 2, "--jobs"),
    ],
)
def test_a_mistake_gets_one_line(cli, line, status, message):
    ran = cli(line, status)
    assert ran.err.startswith("tvpfast: error: ") and ran.err.count("\n") == 1 and message in ran.err
    assert not ran.out
