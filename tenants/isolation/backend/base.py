"""Django's PostgreSQL backend, with the scope attached to every statement."""

from typing import Any

from django.db.backends.postgresql import base, creation, operations

from ..errors import PrivilegedRole
from ..scopes import unscoped
from . import cursors
from .schema import DatabaseSchemaEditor

_vetted_logins: set[tuple[Any, ...]] = set()


class DatabaseOperations(operations.DatabaseOperations):
    compiler_module = "tenants.isolation.backend.compiler"


class DatabaseCreation(creation.DatabaseCreation):
    @unscoped(reason="a test database is saved whole")
    def serialize_db_to_string(self) -> str:
        return super().serialize_db_to_string()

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
        with cursor:
            named = cursors.scoped(made)(
                self.connection, name=name, scrollable=False, withhold=cursor.withhold
            )
            named._adapters = cursor.adapters
        return named

    def init_connection_state(self) -> None:
        super().init_connection_state()
        self._refuse_privileged_role()

    def _refuse_privileged_role(self) -> None:
        """Asked once for each login, because a web server runs no system checks."""
        settings = self.settings_dict
        login = (
            *(settings[key] for key in ("HOST", "PORT", "USER")),
            *(settings["OPTIONS"].get(key) for key in ("assume_role", "service", "options")),
        )
        if login in _vetted_logins:
            return
        role, privileged = self.connection.execute(
            "SELECT rolname, rolsuper OR rolbypassrls FROM pg_roles WHERE rolname = current_user"
        ).fetchone()
        if privileged:
            self.close()
            raise PrivilegedRole(role)
        if not self.connection.autocommit:
            self.connection.commit()
        _vetted_logins.add(login)
