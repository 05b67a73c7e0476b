"""Models: from a user's data to arrays and names, and from an estimate to labelled results."""

from .regression import TVRegression
from .var import TVAR, TVVAR
from .vec import TVVEC

__all__ = ["TVAR", "TVVAR", "TVVEC", "TVRegression"]
