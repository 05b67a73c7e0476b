"""Figures as text, and Markdown tables in the documentation."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def figure(value):
    """Three significant digits, with no exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


def duration(seconds):
    if seconds is None:
        return "-"
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{figure(seconds * scale)} {unit}"


def at_least(value, target, unit="x"):
    """The cell that says whether ``value`` reaches ``target``, which may be None."""
    return "-" if target is None else f"≥ {target:g}{unit}: {'met' if value >= target else '**missed**'}"


def at_most(value, target, unit="x"):
    return "-" if target is None else f"≤ {target:g}{unit}: {'met' if value <= target else '**missed**'}"


def markdown(rows):
    """A table from dictionaries of cells, keyed by column heading."""
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    lines = [headings, ["---"] * len(headings), *([row.get(h, "-") for h in headings] for row in rows)]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def replace_section(page, name, text):
    """Put ``text`` between the markers of ``name``, adding them at the end if the page has none."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    section = f"{begin}\n{text}\n{end}"
    page, found = re.subn(f"{re.escape(begin)}.*?{re.escape(end)}", lambda _: section, page, flags=re.DOTALL)
    return page if found else f"{page}\n{section}\n"


def without_targets(rows):
    """The rows less the columns whose heading ends in "target", which are for the terminal."""
    return [{name: cell for name, cell in row.items() if not name.lower().endswith("target")} for row in rows]


def write_docs(tables):
    path = DOCS / "benchmarks.md"
    page = path.read_text(encoding="utf-8") if path.exists() else "# Benchmarks\n"
    for name, rows in tables.items():
        page = replace_section(page, name, markdown(without_targets(rows)))
    DOCS.mkdir(exist_ok=True)
    path.write_text(page, encoding="utf-8")
