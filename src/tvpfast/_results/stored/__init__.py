"""The stored form of a fit, which docs/saving.md describes: a zip of JSON and .npy arrays."""
