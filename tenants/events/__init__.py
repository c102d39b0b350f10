"""Tenants' event logs, which are append-only."""
