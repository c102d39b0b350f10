"""The pages of the branding app."""
