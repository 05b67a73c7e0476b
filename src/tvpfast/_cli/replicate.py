"""``tvpfast replicate``."""

from argparse import Namespace

from ..simulate import replicate
from . import console


def run(options: Namespace) -> None:
    result = replicate(options.table, replications=options.replications, seed=options.seed, n_jobs=options.jobs)
    console.show(result.summary())
