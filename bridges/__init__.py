"""Bridges: shared tenants in which organisations work together."""
