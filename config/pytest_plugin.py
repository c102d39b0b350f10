"""The fixtures that installing Tenantry adds to pytest. See docs/developers/testing.md.

Pytest loads this before Django is set up, and in projects that do not use it, so nothing that
needs a model is imported until a fixture runs.
"""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

import pytest

from . import embedded

if TYPE_CHECKING:
    from tenants.models import Tenant

    from .testing import Caller


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("tenantry").addoption(
        "--embedded-postgres",
        action="store_true",
        help="Start a throw-away PostgreSQL, and set DATABASE_URL before the settings are read.",
    )


@pytest.hookimpl(wrapper=True)  # a wrapper runs before pytest-django's, which reads the settings
def pytest_load_initial_conftests(early_config: pytest.Config) -> Generator[None, object, object]:
    options = early_config.known_args_namespace
    # Workers inherit the environment that the controlling process prepared.
    if options.embedded_postgres and "PYTEST_XDIST_WORKER" not in os.environ:
        os.environ["DATABASE_URL"], _superuser = start_postgres(temporary_folder())
    return (yield)


def temporary_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="tenantry-tests-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def start_postgres(folder: Path, binaries: Path | None = None) -> tuple[str, str]:
    """Run a server until this process ends. Returns an ordinary role's URL and a superuser's."""
    import psycopg

    from .embedded.server import Server

    try:
        server = Server(folder / "postgres", binaries=binaries, disposable=True)
        host = quote(server.join())
    except embedded.ServerError as error:
        raise pytest.UsageError(str(error)) from error
    url = f"postgresql://{embedded.ROLE}@:{embedded.PORT}/{embedded.DATABASE}?host={host}"
    superuser_url = f"postgresql://{embedded.SUPERUSER}@:{embedded.PORT}/postgres?host={host}"
    with psycopg.connect(superuser_url, autocommit=True) as connection:
        connection.execute(f"ALTER ROLE {embedded.ROLE} CREATEDB")
    return url, superuser_url


@pytest.fixture
def tenant(db: None) -> Tenant:
    """A tenant with its three groups and no people."""
    from .testing import TenantFactory

    return TenantFactory.create()


@pytest.fixture
def other_tenant(db: None) -> Tenant:
    """A second tenant, unrelated to the first."""
    from .testing import TenantFactory

    return TenantFactory.create()


@pytest.fixture
def in_tenant(tenant: Tenant) -> Iterator[Tenant]:
    """Runs the test in the scope of `tenant`, and gives that tenant."""
    from tenants.isolation import tenant_scope

    with tenant_scope(tenant):
        yield tenant


@pytest.fixture
def tenant_admin(tenant: Tenant) -> Caller:
    """A person in the Administrators of `tenant`."""
    from .testing import PersonFactory

    return PersonFactory.create(tenant=tenant, groups=["Administrators"])


@pytest.fixture
def tenant_member(tenant: Tenant) -> Caller:
    """A person in the Members of `tenant`."""
    from .testing import PersonFactory

    return PersonFactory.create(tenant=tenant)
