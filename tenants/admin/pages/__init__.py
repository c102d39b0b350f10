"""The tenants app's own pages. Every module here is loaded."""
