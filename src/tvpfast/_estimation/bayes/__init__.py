"""``method="bayes"``: Gibbs sampling."""

from .fit import fit_bayes

__all__ = ["fit_bayes"]  # released pickles look for it here
