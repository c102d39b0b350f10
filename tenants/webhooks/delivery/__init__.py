"""From a queued event to a signed request at an allowed address."""
