"""Labelled forecasts: beyond the sample, from each date, and through refits."""
