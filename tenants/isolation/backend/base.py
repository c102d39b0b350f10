"""Django's PostgreSQL backend, with the scope attached to every statement."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from uuid import uuid4

import psycopg
from django.apps import apps
from django.core.management.color import Style
from django.db import transaction
from django.db.backends.postgresql import base, creation, operations
from django.db.models import Model

from ..errors import PresetScope, PrivilegedRole
from ..fields import links_to_tenants
from ..scopes import current_scope, tenant_scope, unscoped
from . import cursors
from .compiler import ScopeRequiredMixin
from .schema import DatabaseSchemaEditor

_checked_logins: set[tuple[object, ...]] = set()


class DatabaseOperations(operations.DatabaseOperations):
    compiler_module = "tenants.isolation.backend.compiler"

    def sequence_reset_sql(self, style: Style, model_list: Sequence[type[Model]]) -> list[str]:
        """Tenants share a sequence, so one tenant's highest id would wind it back."""
        statements = super().sequence_reset_sql(style, model_list)
        return [f"SET LOCAL app.tenant_uuid = '*'; {sql}" for sql in statements]

    def sequence_reset_by_name_sql(
        self, style: Style, sequences: list[dict[str, str]]
    ) -> list[str]:
        """A test's `reset_sequences` takes every table for empty, but `migrate` fills these."""
        filled = ("tenants_closure", "tenants_event")
        wanted = [sequence for sequence in sequences if sequence["table"] not in filled]
        return super().sequence_reset_by_name_sql(style, wanted)


class DatabaseCreation(creation.DatabaseCreation):
    @unscoped(reason="a test database is saved whole")
    def serialize_db_to_string(self) -> str:
        """Triggers write the closure again as the tenants come back, parents first."""
        rows = json.loads(super().serialize_db_to_string())
        paths = [row["fields"] for row in rows if row["model"] == "tenants.closure"]
        depths = Counter(path["descendant"] for path in paths)
        rows = [row for row in rows if row["model"] != "tenants.closure"]
        rows.sort(key=lambda row: depths[row["pk"]] if row["model"] == "tenants.tenant" else 0)
        # A link from a shared row takes its tenant from the row at the other end.
        rows.sort(key=lambda row: bool(links_to_tenants(apps.get_model(row["model"]))))
        return json.dumps(rows)

    @unscoped(reason="a test database is restored whole")
    def deserialize_db_from_string(self, data: str) -> None:
        super().deserialize_db_from_string(data)


_COMPONENT_CLASSES = {
    "SchemaEditorClass": DatabaseSchemaEditor,
    "creation_class": DatabaseCreation,
    "ops_class": DatabaseOperations,
}
_COMPILERS = [f"SQL{kind}Compiler" for kind in ("", "Insert", "Update", "Delete", "Aggregate")]


class DatabaseWrapperMixin(base.DatabaseWrapper):
    """Adds isolation to another PostgreSQL engine. Put it among that engine's bases.

    It derives from Django's wrapper so that, in any order of bases, it comes before that one.
    """

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Combine the bases' component classes, since otherwise only the first base's count."""
        super().__init_subclass__(**kwargs)
        for name, ours in _COMPONENT_CLASSES.items():
            named = (vars(each)[name] for each in cls.__mro__ if vars(each).get(name))
            parts = list(dict.fromkeys([ours, *named]))
            leaves = [p for p in parts if not any(q is not p and issubclass(q, p) for q in parts)]
            leaves.sort(key=lambda part: not issubclass(part, ours))
            setattr(cls, name, type(ours.__name__, (*leaves,), {}) if leaves[1:] else leaves[0])

    def get_connection_params(self) -> dict[str, Any]:
        params = super().get_connection_params()
        params["cursor_factory"] = cursors.scoped_cursor_class(params["cursor_factory"])
        return params

    def create_cursor(self, name: str | None = None) -> Any:
        return cursors.as_scoped_cursor(super().create_cursor(name))

    def _prepare_cursor(self, cursor: Any) -> Any:
        # Again, since django-prometheus's create_cursor() goes straight to Django's.
        return super()._prepare_cursor(cursors.as_scoped_cursor(cursor))  # type: ignore[misc]

    def replaced_parts(self) -> Iterator[str]:
        """Name each of our components that the engine has replaced, for the system checks."""
        if not issubclass(self.SchemaEditorClass, DatabaseSchemaEditor):
            yield "schema editor"
        if not isinstance(self.ops, DatabaseOperations):
            yield "operations"
        elif not all(
            issubclass(self.ops.compiler(name), ScopeRequiredMixin) for name in _COMPILERS
        ):
            yield "compilers"

    def unscoped_cursors(self) -> Iterator[str]:
        """The kinds of cursor whose statements reach the server without the scope."""
        self.ensure_connection()
        self._check_login()
        for kind, make in (("cursors", self.cursor), ("named cursors", self.chunked_cursor)):
            # In a transaction, where a named cursor works behind a pooler too.
            with transaction.atomic(self.alias), tenant_scope(uuid4()) as scope, make() as cursor:
                cursor.execute("SELECT current_setting('app.tenant_uuid', true)")
                sent = cursor.fetchone() == (scope.setting,)
            if not sent:
                yield kind

    def on_commit(self, func: Callable[[], object], robust: bool = False) -> None:
        """A transaction often ends outside the scope that registered the callback."""
        scope = current_scope()
        super().on_commit(scope(func) if scope and callable(func) else func, robust)

    def init_connection_state(self) -> None:
        super().init_connection_state()
        self.connection.server_cursor_factory = cursors.scoped_cursor_class(psycopg.ServerCursor)
        self._check_login()

    def _check_login(self) -> None:
        """Refuse a role that bypasses policies, or a connection that starts with a scope.

        It is checked here, once for each login, because a web server runs no system checks.
        """
        settings = self.settings_dict
        login = (
            *(settings[key] for key in ("HOST", "PORT", "USER", "NAME")),
            *(settings["OPTIONS"].get(key) for key in ("assume_role", "service", "options")),
        )
        if login in _checked_logins:
            return
        with psycopg.ClientCursor(self.connection) as cursor:
            [(role, privileged, preset)] = cursor.execute(
                "SELECT rolname, rolsuper OR rolbypassrls, current_setting('app.tenant_uuid', true)"
                " FROM pg_roles WHERE rolname = current_user"
            )
        if privileged or preset:
            self.close()
            raise PrivilegedRole(role) if privileged else PresetScope()
        if not self.connection.autocommit:
            self.connection.commit()
        _checked_logins.add(login)


class DatabaseWrapper(DatabaseWrapperMixin):
    """Django's own PostgreSQL engine, with isolation."""
