"""The adaptive estimator: shrinkage, drift, volatilities, correlations and tails, all learnt from the data."""
