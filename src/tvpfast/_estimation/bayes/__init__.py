"""``method="bayes"``: Gibbs sampling."""
