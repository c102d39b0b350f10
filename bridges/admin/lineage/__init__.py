"""The pages that copy records over a bridge. They are loaded only with tenants.aggregates."""

from importlib import import_module

from django.apps import apps

if apps.is_installed("tenants.aggregates"):
    import_module("bridges.admin.lineage.panels")
    import_module("bridges.admin.lineage.sharing")
