"""The actor for an account or a service, and the signed links that mails carry."""
