"""The replicated tables as text."""

import textwrap

import pandas as pd

from ._design import Design
from ._paper import KEYS, TITLES

_PAIRED = ["true", "OLS", "1FGLS", "2FGLS-fitted"]
_VOLATILITY = {"rw": "random-walk volatility", "ar": "autoregressive volatility"}
_WIDTH = 17


def report(cells: pd.DataFrame, replications: int) -> str:
    """Lay out `Replication.cells`."""
    legend = (
        f"Ito, Noda and Wada (2017), rerun with {replications:,} replications. Each pair is our figure, then "
        "the paper's in brackets; * marks one outside its target (s, dist and rat within 5%, or 12% for "
        '2FGLS-fitted). The paper has one 2FGLS column. Its text describes method="fgls" (2FGLS here); we '
        'infer from its figures that they come from method="fgls-fitted". A path is redrawn if any |y| '
        f"exceeds {Design.limit:,.0f}."
    )
    lines = textwrap.wrap(legend, 88)
    for number, table in cells.groupby("table", sort=False):
        header = " " * 6 + "".join(f"{name + ' ':>{_WIDTH}}" for name in _PAIRED) + f"{'2FGLS':>8}"
        lines += ["", f"Table {number}: {TITLES[number]}", header, "-" * len(header)]
        for _, block in table.groupby(KEYS, sort=False):
            redrawn = block["redrawn"].iloc[0]
            share = redrawn / (redrawn + replications)
            lines.append(f"{_describe(block.iloc[0])}; {redrawn:,} redrawn ({share:.1%} of all paths)")
            lines += [_row(name, row) for name, row in block.groupby("statistic", sort=False)]
    return "\n".join([*lines, "", *_verdict(cells, replications)])


def _describe(cell: pd.Series) -> str:
    return f"T = {cell['T']}, " + _VOLATILITY.get(cell["volatility"], f"obs sd {cell['obs_sd']:g}")


def _row(statistic: str, cells: pd.DataFrame) -> str:
    by_name = {cell.estimator: cell for cell in cells.itertuples()}
    pairs = {
        name: f"{cell.ours:z.3f} ({cell.paper:z.3f}){'*' if cell.outside else ' '}" for name, cell in by_name.items()
    }
    paired = "".join(f"{pairs.get(name, ''):>{_WIDTH}}" for name in _PAIRED)
    return f"  {statistic:<4}{paired}{by_name['2FGLS'].ours:z8.3f}"


def _verdict(cells: pd.DataFrame, replications: int) -> list[str]:
    outside, judged = cells[cells["outside"]], cells["target"].count()
    if outside.empty:
        return [f"All {judged} cells with a target are within it."]
    lines = [f"Outside their target: {len(outside)} of {judged} cells."]
    for _, cell in outside.iterrows():
        lines.append(
            f"  Table {cell['table']}, {_describe(cell)}, {cell['estimator']} {cell['statistic']}: "
            f"{cell['ours']:.4f} against {cell['paper']:.3f} ({cell['gap']:+.1%})"
        )
    if replications < 1000:
        lines.append("The targets are for 1,000 replications; with fewer, more cells miss by chance.")
    return lines
