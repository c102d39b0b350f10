"""The OpenID Connect client: a provider's configuration, keys and tokens."""
