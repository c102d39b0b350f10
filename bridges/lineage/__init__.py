"""Records that cross a bridge. Import these modules only if tenants.aggregates is installed."""
