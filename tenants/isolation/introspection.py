"""Finds the tables that tenants own, in every installed app."""

from typing import Any

from django.apps import apps
from django.db import connection
from django.db.models import Model

from .fields import is_tenant_owned

BUILT_IN_PACKAGES = ("tenants", "identities", "bridges", "trust")


def owned_models() -> list[type[Model]]:
    """One model for each table with a tenant column, join tables and multi-table children too."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT relname FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid "
            "WHERE relkind IN ('r', 'p') AND attname = 'tenant_id' AND pg_class.oid IN "
            "(SELECT to_regclass(name) FROM unnest(%s::text[]) name)",
            [[table_of(model) for model in _candidates()]],
        )
        real = {name for (name,) in cursor.fetchall()}
    # An unmanaged model may stand on a view, or on the table of a managed one.
    tables = {m._meta.db_table: m for m in sorted(_candidates(), key=lambda m: m._meta.managed)}
    return sorted(
        (model for table, model in tables.items() if table.strip('"').split('"."')[-1] in real),
        key=lambda model: model._meta.label_lower,
    )


def table_of(model: type[Model]) -> str:
    return connection.ops.quote_name(model._meta.db_table)


def column_of(field: Any) -> str:
    return connection.ops.quote_name(field.column)


def _candidates() -> list[type[Model]]:
    models = apps.get_models(include_auto_created=True)
    return [model for model in models if is_tenant_owned(model) and not model._meta.proxy]


def is_built_in(model: type[Model]) -> bool:
    """Whether it is Tenantry's, and not a project's."""
    return model.__module__.partition(".")[0] in BUILT_IN_PACKAGES
