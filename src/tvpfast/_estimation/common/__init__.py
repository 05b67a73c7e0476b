"""What every method takes, returns and shares."""
