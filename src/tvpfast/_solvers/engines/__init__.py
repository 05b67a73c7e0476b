"""Factorisations of a problem with a known start, and the unknowns that any of them can carry."""
