"""Run any estimator over a design's draws, and score it by the paper's statistics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import as_count
from .._system.limits import within
from .._system.parallel import map_batches
from .._system.progress import working
from .._types import Array, Seed
from ._design import Design, Draw
from ._paper import paper_estimates

STATISTICS = ["m", "s", "dist", "rat"]

_BATCH = 50  # part of what a seed means: changing it changes every draw

Estimator = Callable[[Draw], Any]
Totals = tuple[int, int, dict[str, Array]]  # draws kept, paths discarded, and each name's summed scores


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """How closely estimators recovered the true paths of one design.

    The statistics are means over the replications, for each coefficient, of

    - ``m``: the path's mean over time;
    - ``s``: its standard deviation over time;
    - ``dist``: its mean absolute distance from the true path;
    - ``rat``: its standard deviation over that of the true path.

    Attributes
    ----------
    design : Design
    replications : int
    redrawn : int
        How many explosive paths were discarded, beyond the replications kept.
    by_coefficient : DataFrame, (4 m, 1 + estimators)
        Rows are (statistic, coefficient). The first column, "true", scores the true path itself.
    extras : Series
        The mean of each single number that the estimator returned.
    """

    design: Design
    replications: int
    redrawn: int
    by_coefficient: pd.DataFrame
    extras: pd.Series

    @property
    def table(self) -> pd.DataFrame:
        """The medians over the coefficients, as the paper prints them: (4, 1 + estimators)."""
        return self.by_coefficient.groupby(level="statistic", sort=False).median()

    def __repr__(self) -> str:
        lines = [
            repr(self.design),
            f"{self.replications} replications; {self.redrawn} explosive paths redrawn",
            self.table.to_string(float_format="{:.3f}".format, index_names=False),
            *(f"{name}: {value:.4g}" for name, value in self.extras.items()),
        ]
        return "\n".join(lines)


def study(
    design: Design,
    estimator: Estimator = paper_estimates,
    *,
    replications: int = 1000,
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Study:
    """Score estimators on simulated samples.

    Parameters
    ----------
    design : Design
        Or any object whose ``draw(size, rng)`` returns a list of `Draw`.
    estimator : callable
        Takes a `Draw` and returns a (T - lags, m) path, or a dict of them by name. The dict may also hold
        single numbers, such as a band's coverage, which are averaged into ``extras``.
    replications : int
    seed : int, Generator, SeedSequence or None
        The draws depend on the design and the seed alone, so separate studies can be compared draw for
        draw, and a smaller study uses the first draws of a larger one.
    n_jobs : int, optional
        joblib's number of workers; -1 is every core. It does not change the result.
    progress : bool, optional
        Whether to show a progress bar. By default, in a terminal or a notebook.
    """
    if not callable(getattr(design, "draw", None)):
        raise ValueError(f"design must be a Design, not {design!r}")
    if not callable(estimator):
        raise ValueError(f"estimator must be a function of a Draw, not {estimator!r}")
    with working("Simulating", progress):
        return run(design, estimator, replications, seed, n_jobs, progress)


def run(
    design: Design,
    estimator: Estimator,
    replications: int,
    seed: Seed,
    n_jobs: int | None,
    progress: bool | None,
    advance: Callable[[int], object] | None = None,
) -> Study:
    """`study`, which also reports the size of each finished batch to `advance`."""
    within("draws", as_count(replications, "replications"), "replications")
    task = partial(_score_batch, design, estimator)
    totals: dict[str, Array] = {}
    redrawn = 0
    for size, discarded, sums in map_batches(
        task, replications, batch_size=_BATCH, seed=seed, n_jobs=n_jobs, progress=progress, label="Simulating"
    ):
        totals = _add(totals, sums)
        redrawn += discarded
        if advance is not None:
            advance(size)
    rows = pd.MultiIndex.from_product([STATISTICS, range(totals["true"].shape[1])], names=["statistic", "coefficient"])
    paths = {name: total.ravel() / replications for name, total in totals.items() if total.ndim}
    extras = {name: float(total) / replications for name, total in totals.items() if not total.ndim}
    return Study(design, replications, redrawn, pd.DataFrame(paths, rows), pd.Series(extras, dtype=float))


def _score_batch(design: Design, estimator: Estimator, size: int, rng: np.random.Generator) -> Totals:
    draws = design.draw(size, rng)
    totals: dict[str, Array] = {}
    for draw in draws:
        truth = draw.beta.copy()  # safe from the estimator
        try:
            estimates = estimator(draw)
        except Exception as error:
            error.add_note(f"on a draw of {design!r} whose largest |y| is {np.abs(draw.data).max():.3g}")
            raise
        totals = _add(totals, _score(truth, estimates))
    return size, sum(draw.redrawn for draw in draws), totals


def _score(truth: Array, estimates: Any) -> dict[str, Array]:
    """Each path's statistics on one draw, (4, m); single numbers pass through."""
    named = estimates if isinstance(estimates, Mapping) else {"estimate": estimates}
    if "true" in named:
        raise ValueError("estimator returned the name 'true', which is kept for the true path")
    true_sd = truth.std(axis=0, ddof=1)
    if not true_sd.all():
        raise ValueError(f"rat is undefined: coefficient {true_sd.argmin()} of the true path never moves")
    scores = {}
    for name, value in {"true": truth, **named}.items():
        try:
            path = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            path = None
        if path is None or value is None or path.shape not in ((), truth.shape):
            got = f"shape {path.shape}" if path is not None and path.ndim else f"a {type(value).__name__}"
            raise ValueError(
                f"estimator returned {got} for {name!r}; it must be a {truth.shape} path or a single number"
            )
        if not np.isfinite(path).all():
            raise ValueError(f"estimator returned a NaN or an infinity in {name!r}")
        if path.ndim:
            sd = path.std(axis=0, ddof=1)
            path = np.array([path.mean(axis=0), sd, np.abs(path - truth).mean(axis=0), sd / true_sd])
        scores[name] = path
    return scores


def _add(totals: dict[str, Array], scores: dict[str, Array]) -> dict[str, Array]:
    if not totals:
        return scores
    if totals.keys() != scores.keys() or any(totals[name].shape != scores[name].shape for name in totals):
        raise ValueError(
            "estimator must return the same names and shapes for every draw; "
            f"it gave {list(totals)[1:]}, then {list(scores)[1:]}"
        )
    return {name: total + scores[name] for name, total in totals.items()}
