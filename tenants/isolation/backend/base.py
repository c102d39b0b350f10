"""Django's PostgreSQL backend, with the scope attached to every statement."""

import json
from collections import Counter
from collections.abc import Callable
from typing import Any

import psycopg
from django.db.backends.postgresql import base, creation, operations

from ..errors import PresetScope, PrivilegedRole
from ..scopes import current_scope, unscoped
from . import cursors
from .schema import DatabaseSchemaEditor

_vetted_logins: set[tuple[Any, ...]] = set()


class DatabaseOperations(operations.DatabaseOperations):
    compiler_module = "tenants.isolation.backend.compiler"

    def sequence_reset_sql(self, style: Any, model_list: Any) -> list[str]:
        """Tenants share a sequence, so one tenant's highest id would wind it back."""
        statements = super().sequence_reset_sql(style, model_list)
        return [f"SET LOCAL app.tenant_uuid = '*'; {sql}" for sql in statements]


class DatabaseCreation(creation.DatabaseCreation):
    @unscoped(reason="a test database is saved whole")
    def serialize_db_to_string(self) -> str:
        """Triggers write the closure again as the tenants come back, parents first."""
        rows = json.loads(super().serialize_db_to_string())
        paths = [row["fields"] for row in rows if row["model"] == "tenants.closure"]
        depths = Counter(path["descendant"] for path in paths)
        rows = [row for row in rows if row["model"] != "tenants.closure"]
        rows.sort(key=lambda row: depths[row["pk"]] if row["model"] == "tenants.tenant" else 0)
        return json.dumps(rows)

    @unscoped(reason="a test database is restored whole")
    def deserialize_db_from_string(self, data: str) -> None:
        super().deserialize_db_from_string(data)


class DatabaseWrapper(base.DatabaseWrapper):
    SchemaEditorClass = DatabaseSchemaEditor
    creation_class = DatabaseCreation
    ops_class = DatabaseOperations

    def get_connection_params(self) -> dict[str, Any]:
        params = super().get_connection_params()
        params["cursor_factory"] = cursors.scoped(params["cursor_factory"])
        return params

    def create_cursor(self, name: str | None = None) -> Any:
        cursor = super().create_cursor(name)
        if not name:
            return cursor
        # Django picks a named cursor's class itself, so ours replaces the one it made.
        made: type = type(cursor)
        named = cursors.scoped(made)(
            self.connection, name=name, scrollable=False, withhold=cursor.withhold
        )
        named._adapters = cursor.adapters
        psycopg.Cursor.close(cursor)  # its own close() would ask the server whether it exists
        return named

    def on_commit(self, func: Callable[[], object], robust: bool = False) -> None:
        """A transaction often ends outside the scope that registered the callback."""
        scope = current_scope()
        super().on_commit(scope(func) if scope and callable(func) else func, robust)

    def init_connection_state(self) -> None:
        super().init_connection_state()
        self.connection.server_cursor_factory = cursors.scoped(psycopg.ServerCursor)
        self._vet_login()

    def _vet_login(self) -> None:
        """Asked once for each login, because a web server runs no system checks."""
        settings = self.settings_dict
        login = (
            *(settings[key] for key in ("HOST", "PORT", "USER", "NAME")),
            *(settings["OPTIONS"].get(key) for key in ("assume_role", "service", "options")),
        )
        if login in _vetted_logins:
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
        _vetted_logins.add(login)
