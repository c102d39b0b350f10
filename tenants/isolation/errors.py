"""The errors that isolation raises."""

from django.core.exceptions import ImproperlyConfigured


class NoTenantScope(RuntimeError):
    """Raised when code uses tenant-owned data while no scope is active.

    Enter `tenant_scope()`, `subtree_scope()` or `unscoped()` first.
    """

    def __init__(self, what: str) -> None:
        super().__init__(what)

    def __str__(self) -> str:
        return (
            f"{self.args[0]} belongs to tenants, and no tenant is in scope. "
            "Use tenant_scope(), subtree_scope() or unscoped(reason=...)."
        )


class WrongTenant(RuntimeError):
    """Raised when code saves or deletes a row that the active scope may not write.

    For example, saving one of Globex's invoices in Acme's scope raises it. So does saving a row
    that names no tenant under `unscoped()`.
    """


class PresetScope(ImproperlyConfigured):
    """A new connection already has a scope, which statements with none would inherit."""

    def __init__(self) -> None:
        super().__init__(
            "The database connection starts with app.tenant_uuid set, so SQL with no scope would "
            "see rows. Remove it from PGOPTIONS, the connection's options, the role and the "
            "database."
        )


class PrivilegedRole(ImproperlyConfigured):
    """The database role ignores row-level security."""

    def __init__(self, role: str) -> None:
        super().__init__(
            f"The database role {role!r} is a superuser or has BYPASSRLS, so PostgreSQL would "
            "show it every tenant's rows. Make an ordinary role and connect as that: "
            "CREATE ROLE tenantry LOGIN NOSUPERUSER NOBYPASSRLS PASSWORD '...'; "
            "GRANT tenantry TO CURRENT_USER; "
            "CREATE DATABASE tenantry OWNER tenantry;"
        )
