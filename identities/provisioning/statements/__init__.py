"""What a provider says of its tenants and people, and how that is merged."""
