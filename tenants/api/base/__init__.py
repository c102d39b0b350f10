"""What the routes of every app are built on. `tenants.api` exports the public names."""
