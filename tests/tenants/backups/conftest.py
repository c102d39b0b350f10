import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection
from django.test import override_settings

from tenants.branding.services import update_branding
from tenants.isolation import tenant_scope, unscoped
from tenants.services.secrets import set_secret
from tests import cast as the_cast
from tests.factories import OPERATOR
from tests.tenants.branding.pictures import png
from tests.tenants.isolation.databases import connected, conninfo, copy_database, database
from tests.tenants.isolation.scratch import command
from tests.testapp.models import Attachment, Country, Label, Office, RushOrder

KEY = "the key of the first installation"
AWKWARD = "tab\t, line\n\\.\n, back\\slash, \\N, Zoë 🦊"


def fill():
    cast = the_cast.build()
    france = Country.objects.create(name="France")
    for org in (cast.acme, cast.initech, cast.bridge):
        name = org.tenant.name
        set_secret(actor=OPERATOR, tenant=org.pk, key="api", value=f"{name}'s secret")
        update_branding(actor=OPERATOR, tenant=org.pk, logo=png())
        with tenant_scope(org.pk):
            order = RushOrder.objects.create(title=AWKWARD, details={"ratio": 0.1 + 0.2})
            order.labels.add(Label.objects.create(name=name))
            Office.objects.create(country=france, city=name)
            Attachment.objects.create(order=order, file=ContentFile(name.encode(), "Zoë.txt"))
    with tenant_scope(cast.acme.pk):
        Attachment.objects.create(file=default_storage.save("legacy/a.bin", ContentFile(b"\0")))
    for name in (f"tenants/{cast.acme.pk}/loose.txt", "archives/gone.zip"):
        default_storage.save(name, ContentFile(b"no row names this"))
    return cast


def contents():
    """Every row and file, and every guard of the schema."""
    tables = set(connection.introspection.table_names()) - {"django_migrations", "tenantry_cache"}
    queries = [f"SELECT '{table}', to_jsonb(t)::text FROM {table} t" for table in tables] + [
        "SELECT conrelid::regclass::text, pg_get_constraintdef(oid) FROM pg_constraint "
        "WHERE contype = 'f'",
        "SELECT tgname, tgenabled::text FROM pg_trigger WHERE NOT tgisinternal",
        "SELECT relname, 'forced' FROM pg_class WHERE relforcerowsecurity",
    ]
    with unscoped(reason="a test"), connection.cursor() as cursor:
        cursor.execute(" UNION ALL ".join(queries))
        rows = sorted(cursor.fetchall())
    root = Path(settings.MEDIA_ROOT)
    return rows, {f.relative_to(root): f.read_bytes() for f in root.rglob("*") if f.is_file()}


@contextmanager
def installation(name, media):
    with connected(NAME=name), override_settings(MEDIA_ROOT=media, TENANTRY_SECRETS_KEYS=[KEY]):
        yield


@pytest.fixture(scope="package")
def empty(django_db_setup, django_db_blocker, postgres_bin):
    """The name of a migrated database to copy."""
    with database() as name:
        copy_database(postgres_bin, conninfo(connection.settings_dict["NAME"]), conninfo(name))
        yield name


@pytest.fixture(scope="package")
def original(empty, django_db_blocker, tmp_path_factory):
    """The cast, with a project's own rows, files and secrets, and a backup of it all."""
    folder = tmp_path_factory.mktemp("original")
    with database(empty) as name:
        with django_db_blocker.unblock(), installation(name, folder / "media"):
            cast = fill()
            cast.name, cast.media, cast.file = name, folder / "media", folder / "backup"
            cast.contents, cast.said = contents(), command("backup", cast.file)
        yield cast


@pytest.fixture
def target(original, empty, db, tmp_path):
    """Runs the test in an empty installation."""
    with database(empty) as name, installation(name, tmp_path / "media"):
        yield name


@pytest.fixture
def source(original, db, tmp_path):
    """Runs the test in a copy of the original."""
    shutil.copytree(original.media, tmp_path / "copy")
    with database(original.name) as name, installation(name, tmp_path / "copy"):
        yield name
