"""The pages of the trust app."""
