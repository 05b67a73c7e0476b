"""What the user is told about a fit that may mislead."""
