"""An estimate with the user's names and dates: tables, summaries, analyses and the stored form."""
