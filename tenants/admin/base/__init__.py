"""What the pages of every app are built on. `tenants.admin` exports the public names."""
