"""What the settings read from environment variables and the data folder."""
