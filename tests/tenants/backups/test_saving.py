import json
import stat
from zipfile import ZipFile

import pytest
from django.core.files.storage import FileSystemStorage, default_storage
from django.core.management import CommandError
from django.db import connection

from tenants.isolation import tenant_scope
from tests.effects import race
from tests.factories import TenantFactory
from tests.tenants.isolation.scratch import command
from tests.testapp.models import Attachment

from .conftest import KEY

pytestmark = pytest.mark.django_db


def saved(file):
    with ZipFile(file) as archive:
        return b"".join(name.encode() + archive.read(name) for name in archive.namelist())


@pytest.fixture
def meanwhile(monkeypatch):
    """Has another connection do something once a backup has begun to copy files."""
    open_file, pending = FileSystemStorage._open, []

    def interrupted(storage, *arguments):
        while pending:
            race(pending.pop())
        return open_file(storage, *arguments)

    monkeypatch.setattr(FileSystemStorage, "_open", interrupted)
    return pending.append


def test_the_file_is_private_and_holds_no_key_and_no_secret(original):
    assert stat.S_IMODE(original.file.stat().st_mode) == 0o600
    everything = saved(original.file)
    assert b"Initech" in everything
    assert KEY.encode() not in everything
    assert b"'s secret" not in everything


def test_a_backup_is_of_one_moment_and_holds_up_no_write(source, meanwhile, tmp_path):
    meanwhile(lambda: TenantFactory(name="Latecomer"))
    for name in ("during", "after"):
        command("backup", tmp_path / name)
    assert [b"Latecomer" in saved(tmp_path / name) for name in ("during", "after")] == [False, True]


def test_a_file_deleted_meanwhile_starts_it_again_and_one_long_gone_is_reported(
    original, source, meanwhile, tmp_path
):
    @tenant_scope(original.acme.pk)
    def delete():
        Attachment.objects.filter(file="legacy/a.bin").delete()
        default_storage.delete("legacy/a.bin")

    gone = tenant_scope(original.initech.pk)(Attachment.objects.get)().file.name
    default_storage.delete(gone)
    meanwhile(delete)
    (warning,) = json.loads(command("backup", tmp_path / "file", "--json"))["warnings"]
    assert gone in warning
    assert b"legacy" not in saved(tmp_path / "file")


def test_a_backup_that_cannot_be_made_leaves_the_last_one(source, tmp_path):
    folder = tmp_path / "backups"
    folder.mkdir()
    (file := folder / "file").write_text("the last one")
    with connection.cursor() as cursor:
        cursor.execute("CREATE POLICY own ON testapp_label AS RESTRICTIVE USING (name <> 'Acme')")
        for arguments, complaint in (
            ([file], "already exists"),
            ([folder], "is a folder"),
            ([folder / "no" / "file"], "Cannot write .*No such file or directory.$"),
            ([file, "--overwrite"], "policy on testapp_label"),
        ):
            with pytest.raises(CommandError, match=complaint):
                command("backup", *arguments)
        assert (list(folder.iterdir()), file.read_text()) == ([file], "the last one")
        cursor.execute("DROP POLICY own ON testapp_label")
    assert "10 tenant(s)" in command("backup", file, "--overwrite")
