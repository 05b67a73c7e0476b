"""Functions of a coefficient path: forecasts, responses, connectedness, efficiency and stability."""
