"""The simulation study of Ito, Noda and Wada (2017): its designs, its statistics and its six tables."""

from ._design import Design, Draw
from ._paper import paper_designs, paper_estimates
from ._replicate import Replication, replicate
from ._study import Study, study

__all__ = ["Design", "Draw", "Replication", "Study", "paper_designs", "paper_estimates", "replicate", "study"]
