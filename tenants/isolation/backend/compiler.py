"""Compilers that refuse tenant-owned tables without a scope, and name the tenant within one."""

import functools
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any
from uuid import UUID

from django.apps import apps
from django.db.backends.postgresql import compiler as postgresql
from django.db.models import Model
from django.db.models.signals import class_prepared
from django.db.models.sql import compiler as generic
from django.db.models.sql.where import WhereNode

from ..errors import NoTenantScope
from ..fields import is_tenant_owned, own_tenant_field
from ..scopes import current_scope

# Subqueries are compiled but never executed, and str(query) is compiled but harmless.
_running_without_scope: ContextVar[bool] = ContextVar("tenantry_no_scope", default=False)

if TYPE_CHECKING:
    _Compiler = generic.SQLCompiler
else:
    _Compiler = object


@functools.cache
def _guarded_tables() -> dict[str, str]:
    models = apps.get_models(include_auto_created=True)
    return {m._meta.db_table: m._meta.label for m in models if is_tenant_owned(m)}


@functools.lru_cache(maxsize=2048)
def _has_tenant_column(model: type[Model]) -> bool:
    return own_tenant_field(model) is not None


def _forget_tables(**kwargs: Any) -> None:
    _guarded_tables.cache_clear()


class_prepared.connect(_forget_tables)


class _NeedsScope(_Compiler):
    def execute_sql(self, *args: Any, **kwargs: Any) -> Any:
        if current_scope() is not None:
            return super().execute_sql(*args, **kwargs)
        token = _running_without_scope.set(True)
        try:
            return super().execute_sql(*args, **kwargs)
        finally:
            _running_without_scope.reset(token)

    def as_sql(self, *args: Any, **kwargs: Any) -> Any:
        compiled = super().as_sql(*args, **kwargs)
        if _running_without_scope.get() and current_scope() is None:
            query = self.query
            tables = [j.table_name for a, j in query.alias_map.items() if query.alias_refcount[a]]
            if query.model and not query.alias_map:
                tables.append(query.model._meta.db_table)
            for table in tables:
                if label := _guarded_tables().get(table):
                    raise NoTenantScope(label)
        return compiled


class _OwnedBy:
    def __init__(self, alias: str, tenant_uuid: UUID) -> None:
        self.alias = alias
        self.tenant_uuid = tenant_uuid

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[UUID]]:
        return f'{compiler.quote_name_unless_alias(self.alias)}."tenant_id" = %s', [
            self.tenant_uuid
        ]


class SQLCompiler(_NeedsScope, getattr(postgresql, "SQLCompiler", generic.SQLCompiler)):  # type: ignore[misc]
    where: Any

    def pre_sql_setup(self, *args: Any, **kwargs: Any) -> Any:
        """Add `tenant = X`. The policy's range cannot give an index's order; equality can."""
        prepared = super().pre_sql_setup(*args, **kwargs)
        scope, query = current_scope(), self.query
        if scope and scope.is_single and query.model and _has_tenant_column(query.model):
            alias = next(iter(query.alias_map), None)
            if alias and query.alias_refcount[alias] and scope.tenant_uuid:
                conditions: list[Any] = [_OwnedBy(alias, scope.tenant_uuid)]
                self.where = WhereNode([*conditions, self.where] if self.where else conditions)
        return prepared


class SQLInsertCompiler(_NeedsScope, postgresql.SQLInsertCompiler):
    pass


class SQLUpdateCompiler(_NeedsScope, generic.SQLUpdateCompiler):
    pass


class SQLDeleteCompiler(_NeedsScope, generic.SQLDeleteCompiler):
    pass


class SQLAggregateCompiler(_NeedsScope, generic.SQLAggregateCompiler):
    pass
