"""The schema editor, which adds a table's policies and keys as it creates or changes the table.

So no table is ever left unguarded. The work is done by idempotent SQL functions from the first
tenants migration. They find their objects in the catalogue, so renaming a model or a field needs no
step of its own.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, Self

from django.db.backends.ddl_references import Columns, Statement, Table
from django.db.backends.postgresql import schema
from django.db.models import ForeignKey, Model

from ..fields import (
    TenantField,
    composite_keys,
    is_keyed,
    is_tenant_owned,
    own_tenant_field,
    references,
)
from ..scopes import unscoped

_MIGRATING = unscoped(reason="a migration changes and validates every tenant's rows")


class DatabaseSchemaEditor(schema.DatabaseSchemaEditor):
    def __enter__(self) -> Self:
        super().__enter__()
        _MIGRATING.__enter__()
        return self

    def __exit__(self, exc_type: Any, *exc_info: Any) -> None:
        with ExitStack() as closing:
            closing.callback(_MIGRATING.__exit__)
            if exc_type is None:
                # Django runs these too, but leaves the transaction open when a new key is refused.
                closing.push(super().__exit__)
                while self.deferred_sql:
                    self.execute(self.deferred_sql.pop(0), None)
            else:
                super().__exit__(exc_type, *exc_info)
        if self.collect_sql and self.collected_sql:
            # Piped to psql with no scope, a backfill would change nothing and a new key would pass.
            local = " LOCAL" if self.atomic_migration else ""
            self.collected_sql.insert(0, f"SET{local} app.tenant_uuid = '*';")
            if not local:
                self.collected_sql.append("RESET app.tenant_uuid;")

    def create_model(self, model: type[Model]) -> None:
        super().create_model(model)
        if not model._meta.auto_created:
            self._guard(model)
            for field in model._meta.local_many_to_many:
                self._guard_join_table(field)

    def add_field(self, model: type[Model], field: Any) -> None:
        super().add_field(model, field)
        if isinstance(field, TenantField):
            self._guard_with_referrers(field.model)
        elif field.many_to_many:
            self._guard_join_table(field)
        elif field.is_relation or field.primary_key:
            self._guard(field.model)

    def remove_field(self, model: type[Model], field: Any) -> None:
        if isinstance(field, TenantField):
            self._unguard(model)
        elif field.column and (field.is_relation or field.unique) and is_tenant_owned(model):
            self._unlink(model, field.column, with_children=False)
        super().remove_field(model, field)

    def _alter_field(
        self, model: type[Model], old: Any, new: Any, old_type: str, new_type: str, *rest: Any
    ) -> None:
        was_owner, is_owner = isinstance(old, TenantField), isinstance(new, TenantField)
        rekeyed = not (was_owner or is_owner) and (
            old_type != new_type or _key_of(old) != _key_of(new)
        )
        if was_owner and not is_owner:
            self._unguard(model)
        elif rekeyed and is_tenant_owned(model):
            self._unlink(model, old.column, with_children=old.primary_key)
        super()._alter_field(model, old, new, old_type, new_type, *rest)  # type: ignore[misc]
        if (is_owner and not was_owner) or (rekeyed and (old.unique or new.unique)):
            self._guard_with_referrers(new.model)
        elif rekeyed and model._meta.auto_created:
            self._link_references(new.model)
        elif rekeyed and new.is_relation:
            self._guard(new.model)

    def _alter_many_to_many(self, model: type[Model], old: Any, new: Any, strict: bool) -> None:
        super()._alter_many_to_many(model, old, new, strict)  # type: ignore[misc]
        self._guard_join_table(new)

    def _guard(self, model: type[Model]) -> None:
        if not is_tenant_owned(model):
            return
        guard = f"SELECT tenantry_guard({self._table(model._meta.db_table)})"
        if own_tenant_field(model):
            self.execute(guard, None)
        else:
            owner = next(f for f in references(model) if _inherits_tenant(f))
            self.execute(self._call_for_reference("tenantry_inherit", owner), None)
            self.execute(guard, None)
            if owner in composite_keys(model):
                # Not deferred: by this key a row added later in the migration finds its tenant.
                self.execute(self._call_for_reference("tenantry_link", owner), None)
        self._link_references(model)

    def _guard_join_table(self, field: Any) -> None:
        if field.remote_field.through._meta.auto_created:
            self._guard(field.remote_field.through)

    def _guard_with_referrers(self, model: type[Model]) -> None:
        self._guard(model)
        for field in _referring_to(model):
            if _inherits_tenant(field):
                self._guard_with_referrers(field.model)
            else:
                self._link_references(field.model)

    def _link_references(self, model: type[Model]) -> None:
        self.deferred_sql.extend(
            self._call_for_reference("tenantry_link", field) for field in composite_keys(model)
        )

    def _unlink(self, model: type[Model], column: str, *, with_children: bool) -> None:
        table = model._meta.db_table
        self._drop_deferred_calls(lambda call: call.references_column(table, column))
        self.execute(
            f"SELECT tenantry_unlink({self._table(table)}, {self.quote_value(column)})", None
        )
        for field in _referring_to(model) if with_children else ():
            if field.primary_key and is_tenant_owned(field.model):
                self._unlink(field.model, field.column, with_children=True)

    def _unguard(self, model: type[Model], *, inherited: bool = False) -> None:
        table = model._meta.db_table
        self._drop_deferred_calls(lambda call: call.references_table(table))
        self.execute(f"SELECT tenantry_unguard({self._table(table)}, {inherited})", None)
        for field in _referring_to(model):
            others = [f for f in references(field.model) if f.related_model is not model]
            if _inherits_tenant(field) and not (field.model._meta.auto_created and others):
                self._unguard(field.model, inherited=True)

    def _drop_deferred_calls(self, stale: Callable[[Statement], bool]) -> None:
        self.deferred_sql[:] = [
            sql for sql in self.deferred_sql if not (isinstance(sql, _DeferredCall) and stale(sql))
        ]

    def _call_for_reference(self, function: str, field: Any) -> Statement:
        child, target = field.model._meta.db_table, field.target_field
        parent = target.model._meta.db_table
        return _DeferredCall(
            f"SELECT {function}(%(child)s, %(column)s, %(parent)s, %(target)s)",
            child=Table(child, self._table),
            column=Columns(child, [field.column], self.quote_value),
            parent=Table(parent, self._table),
            target=Columns(parent, [target.column], self.quote_value),
        )

    def _table(self, name: str) -> str:
        return str(self.quote_value(self.quote_name(name)))


class _DeferredCall(Statement):
    """A call of one of our SQL functions, which follows renames until it is run."""


def _key_of(field: Any) -> tuple[str, str] | None:
    """The table and column that the database holds this field to, if any."""
    if is_keyed(field):
        return field.target_field.model._meta.db_table, field.target_field.column
    return None


def _referring_to(model: type[Model]) -> Iterator[ForeignKey]:
    for relation in model._meta.get_fields(include_parents=False, include_hidden=True):
        field = getattr(relation, "field", None)
        if isinstance(field, ForeignKey) and field.model._meta.managed:
            yield field


def _inherits_tenant(field: ForeignKey) -> bool:
    return bool(field.model._meta.auto_created or field.remote_field.parent_link)
