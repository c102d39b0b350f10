"""People and services: accounts, their identities in tenants, groups, tokens and invitations."""
