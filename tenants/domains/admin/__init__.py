"""The pages of the domains app."""
