"""The pages of lineage, which exist only beside the aggregates app."""

from importlib import import_module

from django.apps import apps

if apps.is_installed("tenants.aggregates"):
    import_module("bridges.admin.lineage.panels")
    import_module("bridges.admin.lineage.sharing")
