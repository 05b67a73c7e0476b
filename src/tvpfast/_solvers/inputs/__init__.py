"""From the caller's arguments to a checked problem."""
