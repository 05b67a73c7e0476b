"""Labelled analyses of each date's VAR."""
