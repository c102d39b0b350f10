"""Business records with an event stream, and a tenant's files."""
