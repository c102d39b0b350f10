"""What every layer may use: validation, rate limits, mail, and the context of a request or job."""
