"""The routes that copy a record over a bridge. They are mounted only with tenants.aggregates."""
