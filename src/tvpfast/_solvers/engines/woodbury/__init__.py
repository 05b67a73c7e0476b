"""The engines in Woodbury form."""
