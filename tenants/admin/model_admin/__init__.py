"""Django's ModelAdmin, for a project's own tenant-owned models."""
