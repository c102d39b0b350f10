"""Who a session or a bearer token says that the caller is."""
