"""SQL compilers that refuse tenant-owned tables with no scope, and add a hint for the planner."""

import functools
from collections.abc import Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any
from uuid import UUID

from django.apps import apps
from django.db.backends.postgresql import compiler as postgresql
from django.db.backends.postgresql.base import DatabaseWrapper
from django.db.models import Model
from django.db.models.expressions import Col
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
    # Not get_models(): a test can narrow that for a while, and this answer is kept.
    models = [model for app in list(apps.all_models.values()) for model in list(app.values())]
    return {m._meta.db_table: m._meta.label for m in models if is_tenant_owned(m)}


@functools.lru_cache(maxsize=2048)
def _tenant_column(model: type[Model]) -> tuple[str, str]:
    """A model's table and, if that has a tenant column, the column's full name."""
    table = model._meta.db_table
    quoted = table if table.startswith('"') else f'"{table}"'
    return table, f'{quoted}."tenant_id"' if own_tenant_field(model) else ""


def _clear_table_cache(**kwargs: Any) -> None:
    _guarded_tables.cache_clear()


class_prepared.connect(_clear_table_cache)


class ScopeRequiredMixin(_Compiler):
    def execute_sql(self, *args: Any, **kwargs: Any) -> Any:
        if current_scope() is not None:
            return super().execute_sql(*args, **kwargs)
        token = _running_without_scope.set(True)
        try:
            return super().execute_sql(*args, **kwargs)
        finally:
            _running_without_scope.reset(token)

    def as_sql(self, *args: Any, **kwargs: Any) -> Any:
        # Compiled first, so that a query which can match nothing, such as none(), needs no scope.
        compiled = super().as_sql(*args, **kwargs)
        if _running_without_scope.get() and current_scope() is None:
            for table in self._tables():
                if label := _guarded_tables().get(table):
                    raise NoTenantScope(label)
        return compiled

    def _tables(self) -> Sequence[str]:
        return [self.query.model._meta.db_table] if self.query.model else []


# The policy decides which rows are seen. These repeat it in forms that the planner can use: its
# range gives no index order for one tenant, and for a subtree it spans the whole table.
_IS_ROOT = "= %s"
# The planner weighs the subtree's size: a small one is read by tenant, a large one in page order.
_IS_BELOW = "IN (SELECT descendant_id FROM tenants_closure WHERE ancestor_id = %s)"
# Always read by tenant. Too slow as a filter or on the inner side of a join, so it is for neither.
_IS_LISTED = "= ANY (ARRAY(SELECT descendant_id FROM tenants_closure WHERE ancestor_id = %s))"


class _PlannerHint:
    """Plain SQL, because building and compiling expressions would be a tenth of a small query."""

    __slots__ = ("params", "sql")
    contains_aggregate = contains_over_clause = False

    def __init__(self, sql: str, tenant: str) -> None:
        self.sql, self.params = sql, (tenant,)

    def as_sql(
        self, compiler: generic.SQLCompiler, connection: DatabaseWrapper
    ) -> tuple[str, tuple[str, ...]]:
        if compiler.query.subquery and connection.features.uses_server_side_binding:
            # Under DISTINCT or GROUP BY two copies of a subquery must match, and $1 is not $2.
            return self.sql.replace("%s", f"'{UUID(self.params[0])}'"), ()
        return self.sql, self.params


class SQLCompiler(ScopeRequiredMixin, getattr(postgresql, "SQLCompiler", generic.SQLCompiler)):  # type: ignore[misc]
    where: Any
    _read_tables: Sequence[str] = ()

    def get_from_clause(self) -> Any:
        # By the end of as_sql(), Django has forgotten which tables the statement reads.
        if _running_without_scope.get():
            query = self.query
            joined = [j.table_name for a, j in query.alias_map.items() if query.alias_refcount[a]]
            self._read_tables = [*joined, *query.extra_tables]
        return super().get_from_clause()

    def _tables(self) -> Sequence[str]:
        return self._read_tables

    def pre_sql_setup(self, *args: Any, **kwargs: Any) -> Any:
        prepared = super().pre_sql_setup(*args, **kwargs)
        scope, query = current_scope(), self.query
        if not (scope and scope.tenant_uuid and query.model):
            return prepared
        table, column = _tenant_column(query.model)
        alias = next(iter(query.alias_map), None)
        if not (column and alias and query.alias_refcount[alias]):
            return prepared
        test = _IS_ROOT if scope.is_single else self._subtree_test()
        if test and query.alias_map[alias].table_name == table:
            if alias != table:
                field: Any = own_tenant_field(query.model)
                column = self.compile(Col(alias, field))[0]
            hint: Any = _PlannerHint(f"{column} {test}", scope.setting[:36])
            self.where = WhereNode([hint, self.where]) if self.where else hint
        return prepared

    def _subtree_test(self) -> str:
        query = self.query
        if query.external_aliases:
            return ""  # the outer query has narrowed it already
        alone = query.count_active_tables() == 1 and not query.extra_tables
        return _IS_LISTED if alone and not (query.is_sliced or query.order_by) else _IS_BELOW


class SQLInsertCompiler(ScopeRequiredMixin, postgresql.SQLInsertCompiler):
    pass


class SQLUpdateCompiler(ScopeRequiredMixin, generic.SQLUpdateCompiler):
    pass


class SQLDeleteCompiler(ScopeRequiredMixin, generic.SQLDeleteCompiler):
    pass


class SQLAggregateCompiler(ScopeRequiredMixin, generic.SQLAggregateCompiler):
    def _tables(self) -> Sequence[str]:
        return ()  # it reads only its subquery, which answers for itself
