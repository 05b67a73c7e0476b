"""Users' names and dates: tables that carry them, and look-ups by them."""
