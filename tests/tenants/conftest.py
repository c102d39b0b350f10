from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from django.db import connection

from tenants.isolation import tenant_scope
from tenants.models import Tenant

from .isolation.companies import found
from .isolation.databases import connected, conninfo, copy_database, database
from .isolation.scratch import Scratch, command, only_tenants_installed
from .isolation.shop import SHOP


@pytest.fixture
def acme(db):
    return found("acme")


@pytest.fixture
def globex(db):
    return found("globex")


@pytest.fixture(scope="package")
def committed(django_db_setup, django_db_blocker, postgres_bin):
    """A copy of the test database in which Acme and Globex are committed. Leave them unchanged."""
    with database() as name:
        copy_database(postgres_bin, conninfo(connection.settings_dict["NAME"]), conninfo(name))
        with django_db_blocker.unblock(), connected(NAME=name):
            both = SimpleNamespace(name=name, acme=found("acme"), globex=found("globex"))
        yield both


@pytest.fixture
def live(committed, db):
    """Runs the test in that copy, outside any transaction."""
    with connected(NAME=committed.name):
        yield committed


@pytest.fixture(scope="package")
def bare(django_db_setup, django_db_blocker):
    """A database with only the tenants app migrated, and two tenants."""
    with database() as name:
        with django_db_blocker.unblock(), connected(NAME=name), only_tenants_installed():
            command("migrate", "tenants")
            a, b = (tenant_scope(Tenant.objects.create(name=name)) for name in "ab")
        yield SimpleNamespace(name=name, a=a, b=b)


@pytest.fixture(scope="module")
def _shop(bare, django_db_blocker, tmp_path_factory):
    with database(bare.name) as name, ExitStack() as stack:
        with django_db_blocker.unblock():
            stack.enter_context(connected(NAME=name))
            app = stack.enter_context(Scratch(tmp_path_factory.mktemp("shop")).installed())
            models = app.evolve(SHOP)
        models.Shelf._meta.app_config.models_module = models  # or dumpdata passes over the app
        models.a, models.b = bare.a, bare.b
        yield models


@pytest.fixture
def shop(_shop, db):
    """The models of shop.py, and the scopes `a` and `b`. Its database serves the whole module."""
    return _shop


@pytest.fixture
def scratch(bare, db, tmp_path):
    """An empty app in a copy of that database, with the two tenants' scopes as `a` and `b`."""
    with database(bare.name) as name, connected(NAME=name), Scratch(tmp_path).installed() as app:
        app.a, app.b = bare.a, bare.b
        yield app


@pytest.fixture
def media(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "media"
    return settings.MEDIA_ROOT
