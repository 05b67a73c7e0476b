"""``method="ml"``: maximum likelihood, with volatility and breaks."""
