"""System checks for the ways in which a project can weaken isolation."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.apps import AppConfig, apps
from django.core import checks
from django.db import DEFAULT_DB_ALIAS, connections, models, router
from django.db.backends.utils import CursorWrapper
from django.db.migrations.executor import MigrationExecutor

from .backend.base import DatabaseWrapperMixin
from .errors import PresetScope, PrivilegedRole
from .fields import composite_keys, is_tenant_owned, references
from .scopes import TENANT_MODEL
from .uniqueness import rules_spanning_tenants

Messages = list[checks.CheckMessage]

_UNGUARDED = """
    SELECT name FROM unnest(%s::text[]) name JOIN pg_class c ON c.oid = to_regclass(name)
    WHERE c.relkind IN ('r', 'p') AND NOT tenantry_is_guarded(c.oid)
"""

_UNLINKED = """
    SELECT * FROM unnest(%s::text[], %s::text[], %s::text[], %s::text[])
        AS key(child, col, parent, target)
    WHERE tenantry_is_guarded(to_regclass(child)) AND tenantry_is_guarded(to_regclass(parent))
    AND NOT EXISTS (
        SELECT FROM pg_constraint
        WHERE conrelid = to_regclass(child) AND confrelid = to_regclass(parent)
        AND tenantry_columns(conrelid, conkey) = ARRAY['tenant_id', col]::name[])
"""

# A partition is read without its parent's policy, a materialized view stores what it read, and a
# plain view reads as its owner.
_POLICY_BYPASSES = """
    WITH RECURSIVE derived(oid) AS (
        SELECT polrelid FROM pg_policy WHERE polname = 'tenantry_select'
        UNION
        SELECT next.oid FROM derived JOIN (
            SELECT inhrelid, inhparent FROM pg_inherits
            UNION ALL
            SELECT r.ev_class, d.refobjid FROM pg_rewrite r
            JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
        ) next(oid, source) ON next.source = derived.oid
    )
    SELECT c.oid::regclass::text, c.relkind FROM derived
    JOIN pg_class c USING (oid) JOIN pg_roles owner ON owner.oid = c.relowner
    WHERE CASE c.relkind
        WHEN 'm' THEN true
        WHEN 'v' THEN (owner.rolsuper OR owner.rolbypassrls) AND NOT EXISTS (
            SELECT FROM pg_options_to_table(c.reloptions)
            WHERE CASE WHEN option_name = 'security_invoker' THEN option_value::boolean END)
        ELSE c.oid IN (SELECT inhrelid FROM pg_inherits) AND NOT tenantry_is_guarded(c.oid)
    END
"""
_BYPASS_HINTS = {
    "m": "A materialized view has no policy. Use a plain view, or a TenantModel filled by a job.",
    "v": "Its owner ignores policies. Change the owner, or set security_invoker on the view.",
}


def _models(app_configs: Sequence[AppConfig] | None) -> Iterator[type[models.Model]]:
    for app in app_configs or apps.get_app_configs():
        yield from (model for model in app.get_models() if not model._meta.proxy)


@checks.register()
def check_engine(**kwargs: Any) -> Messages:
    """Checks the default database and any other alias for it, such as a replica."""
    default = connections[DEFAULT_DB_ALIAS].settings_dict["NAME"]
    messages: Messages = []
    for alias in connections:
        if isinstance(connection := connections[alias], DatabaseWrapperMixin):
            messages += [_replaced_part_error(alias, part) for part in connection.replaced_parts()]
        elif connection.settings_dict["NAME"] == default:
            message = f"The database {alias!r} does not send the tenant scope."
            hint = (
                f"Set DATABASES[{alias!r}]['ENGINE'] = 'tenants.isolation.backend', or add "
                "tenants.isolation.backend.base.DatabaseWrapperMixin to the bases of your engine."
            )
            messages.append(checks.Error(message, hint=hint, id="tenantry.E001"))
    return messages


def _replaced_part_error(alias: str, part: str) -> checks.Error:
    return checks.Error(
        f"The engine of the database {alias!r} has replaced Tenantry's {part}.",
        hint="Put DatabaseWrapperMixin first among the bases of its DatabaseWrapper, name its "
        "parts in class attributes such as ops_class, and call super() in its methods.",
        id="tenantry.E012",
    )


@checks.register(checks.Tags.models)
def check_uniqueness(app_configs: Sequence[AppConfig] | None = None, **kwargs: Any) -> Messages:
    return [
        (checks.Warning if if_null else checks.Error)(
            f"{what} is unique across tenants{' for rows with NULL' * if_null}, so one tenant can "
            "block and detect another's rows.",
            hint="Use a UniqueConstraint whose first field is 'tenant'. If this is meant, name the "
            "field in the model's unique_across_tenants.",
            obj=model,
            id="tenantry.W013" if if_null else "tenantry.E004",
        )
        for model in _models(app_configs)
        if is_tenant_owned(model)
        for what, if_null in rules_spanning_tenants(model)
    ]


@checks.register(checks.Tags.models)
def check_ownership(app_configs: Sequence[AppConfig] | None = None, **kwargs: Any) -> Messages:
    return [
        checks.Error(
            f"{model._meta.label} refers to tenant data through {field.name!r}, "
            "but its table has no policy.",
            hint="Make it a TenantModel. If its rows span tenants, set spans_tenants = True on "
            "the model and guard them with authorize().",
            obj=model,
            id="tenantry.E007",
        )
        for model in _models(app_configs)
        if not is_tenant_owned(model) and not getattr(model, "spans_tenants", False)
        for field in model._meta.local_fields
        if field in references(model)
        or (
            isinstance(field.related_model, type)
            and field.related_model._meta.label == TENANT_MODEL
        )
    ]


@checks.register(checks.Tags.models)
def check_deletions(app_configs: Sequence[AppConfig] | None = None, **kwargs: Any) -> Messages:
    return [
        checks.Warning(
            "PostgreSQL applies this on_delete to every tenant's rows, so one tenant can change "
            f"another's by deleting a {field.related_model._meta.label}.",
            hint="Use an on_delete that Django applies, such as CASCADE or PROTECT.",
            obj=field,
            id="tenantry.W014",
        )
        for model in _models(app_configs)
        if is_tenant_owned(model)
        for field in model._meta.local_fields
        if isinstance(field.related_model, type)
        and not is_tenant_owned(field.related_model)
        and hasattr(getattr(field.remote_field, "on_delete", None), "on_delete_sql")
    ]


@checks.register(checks.Tags.models)
def check_join_tables(app_configs: Sequence[AppConfig] | None = None, **kwargs: Any) -> Messages:
    return [
        checks.Error(
            "This field's join table would use the column 'tenant_id' twice.",
            hint="Give it a through model that is a TenantModel.",
            obj=field,
            id="tenantry.E010",
        )
        for model in _models(app_configs)
        for field in model._meta.local_many_to_many
        if isinstance(through := field.remote_field.through, type)
        and through._meta.auto_created
        and is_tenant_owned(through)
        and any(column.name == "tenant" for column in through._meta.fields)
    ]


@checks.register(checks.Tags.database)
def check_database(databases: Sequence[str] | None = None, **kwargs: Any) -> Messages:
    messages: Messages = []
    for alias in databases or ():
        if isinstance(connection := connections[alias], DatabaseWrapperMixin):
            try:
                faults = [
                    _replaced_part_error(alias, part) for part in connection.unscoped_cursors()
                ]
                messages.extend(faults or _check_tables(alias))
            except (PrivilegedRole, PresetScope) as error:
                messages.append(checks.Error(str(error), id="tenantry.E002"))
    return messages


def check_model(model: type[models.Model], alias: str) -> Messages:
    """What the checks above find in one model's tables, whether or not migrations are pending."""
    model = model._meta.concrete_model or model
    stored = {model, *model._meta.get_parent_list()}
    stored.update(field.remote_field.through for field in model._meta.many_to_many)  # type: ignore[misc]
    owned = {_table(each): each for each in stored if is_tenant_owned(each)}
    found = [*check_uniqueness(), *check_ownership()]
    messages = [*check_engine(), *(message for message in found if message.obj in stored)]
    with connections[alias].cursor() as cursor:
        return [*messages, *_check_policies(cursor, owned), *_check_composite_keys(cursor, owned)]


def _check_tables(alias: str) -> Iterator[checks.CheckMessage]:
    connection = connections[alias]
    executor = MigrationExecutor(connection)
    plan = executor.migration_plan(executor.loader.graph.leaf_nodes())
    # An error would block the very migration that puts the fault right.
    pending = {migration.app_label for migration, _ in plan}
    if "tenants" in pending or not router.allow_migrate_model(alias, apps.get_model(TENANT_MODEL)):
        return
    owned = {
        _table(model): model
        for model in apps.get_models(include_auto_created=True)
        if is_tenant_owned(model)
        and not model._meta.proxy
        and model._meta.app_label not in pending
        and router.allow_migrate_model(alias, model)
    }
    with connection.cursor() as cursor:
        yield from _check_policies(cursor, owned)
        yield from _check_composite_keys(cursor, owned)
        cursor.execute(_POLICY_BYPASSES)
        for name, kind in cursor.fetchall():
            yield (checks.Warning if pending else checks.Error)(
                f"{name} shows a guarded table's rows without its policy.",
                hint=_BYPASS_HINTS.get(kind, f"Run: SELECT tenantry_guard('{name}');"),
                id="tenantry.E008",
            )


def _table(model: type[models.Model]) -> str:
    return connections[DEFAULT_DB_ALIAS].ops.quote_name(model._meta.db_table)


def _check_policies(
    cursor: CursorWrapper, owned: dict[str, type[models.Model]]
) -> Iterator[checks.Error]:
    cursor.execute(_UNGUARDED, [list(owned)])
    for (table,) in cursor.fetchall():
        yield checks.Error(
            f"The table {table} lacks its forced row-level policies, or has a permissive "
            "policy besides them.",
            hint="Run makemigrations and migrate. If the policies were changed by hand, drop "
            f"any permissive one and run: SELECT tenantry_guard('{table}');",
            obj=owned[table],
            id="tenantry.E003",
        )


def _check_composite_keys(
    cursor: CursorWrapper, owned: dict[str, type[models.Model]]
) -> Iterator[checks.Error]:
    keys = [
        (table, field.column, _table(field.target_field.model), field.target_field.column)
        for table, model in owned.items()
        if model._meta.managed
        for field in composite_keys(model)
    ]
    cursor.execute(_UNLINKED, [[key[part] for key in keys] for part in range(4)])
    for key in cursor.fetchall():
        yield checks.Error(
            f"The column {key[1]!r} lacks its key with the tenant, so it can refer to another "
            "tenant's row.",
            hint="Run makemigrations and migrate. If the key was dropped by hand, run: "
            f"SELECT tenantry_link{key};",
            obj=owned[key[0]],
            id="tenantry.E009",
        )
