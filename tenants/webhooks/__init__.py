"""Outgoing webhooks: a tenant's events, sent as Standard Webhooks."""
