import json
import random
from contextlib import closing
from zipfile import ZipFile

import pytest
from django.contrib.auth import get_user_model
from django.core.files.base import ContentFile
from django.core.files.storage import FileSystemStorage, default_storage
from django.core.management import CommandError

from tenants.backups import BackupError
from tenants.backups.archive import MANIFEST, open_backup
from tenants.encryption.keys import KeyProblem
from tenants.isolation import tenant_scope
from tenants.isolation.checks import check_database
from tenants.services.secrets import reveal_secret
from tests.config.deployment import Deployment
from tests.factories import OPERATOR, TenantFactory
from tests.tenants.isolation.scratch import command
from tests.testapp.models import Country, Label

from .conftest import KEY, contents

pytestmark = pytest.mark.django_db


def refused(complaint, *arguments):
    before = contents()
    with pytest.raises(CommandError, match=complaint):
        command("restore", *arguments)
    assert contents() == before


def edited(file, copy, change):
    with ZipFile(file) as whole, ZipFile(copy, "w") as archive:
        members = {name: whole.read(name) for name in whole.namelist()}
        manifest = json.loads(members[MANIFEST])
        change(manifest, members)
        for name, content in (members | {MANIFEST: json.dumps(manifest)}).items():
            archive.writestr(name, content)
    return copy


def test_every_tenant_gets_back_its_rows_files_and_secrets(original, target):
    said = json.loads(command("restore", original.file, "--json"))
    assert (said["tenants"], said["files"], said["warnings"]) == (10, 6, [])
    assert contents() == original.contents
    assert check_database(databases=["default"]) == []
    for org in (original.acme, original.initech, original.bridge):
        secret = org.admin.api.expect(200, "POST", org.url("/secrets/api/reveal"))["secretValue"]
        assert secret == f"{org.tenant.name}'s secret"
    assert original.reseller.admin.api.get(original.initech.url("/identities")).status_code == 403
    with tenant_scope(TenantFactory(parent=original.acme.tenant)):
        assert Label.objects.create(name="next").pk > 3
    refused("not empty: tenants_tenant", original.file)


def test_a_backup_moves_to_a_new_embedded_server_and_back(original, target, tmp_path):
    with closing(Deployment(tmp_path / "data", tmp_path)) as embedded:
        embedded.environment["DJANGO_SETTINGS_MODULE"] = "tests.settings"
        (embedded.data / "keys").mkdir(parents=True)
        (embedded.data / "keys" / "secrets-keys").write_text(KEY)
        status, output = embedded.manage("restore", str(original.file))
        assert (status, "SECRET_KEY differs" in output) == (0, True), output
        status, output = embedded.manage("backup", str(tmp_path / "again"))
        assert status == 0, output
    command("restore", tmp_path / "again")
    assert contents() == original.contents


def test_a_missing_key_is_named_and_can_be_done_without(original, target, settings):
    settings.TENANTRY_SECRETS_KEYS = ["the key of another installation!!"]
    key_id = original.said.split()[-1].rstrip(".")
    refused(f"lacks \\({key_id}\\)", original.file)
    assert key_id in command("restore", original.file, "--without-keys")
    secret = {"actor": OPERATOR, "tenant": original.acme.pk, "key": "api"}
    with pytest.raises(KeyProblem):
        reveal_secret(**secret)
    settings.TENANTRY_SECRETS_KEYS += [KEY]
    assert reveal_secret(**secret) == "Acme's secret"


def test_a_file_that_is_no_whole_backup_of_this_project_changes_nothing(original, target, tmp_path):
    file, whole = tmp_path / "file", original.file.read_bytes()
    refused("Cannot read .*No such file", file)
    with ZipFile(file, "w") as archive:
        archive.writestr("tenant.json", "{}")
    for content, complaint in (
        (file.read_bytes(), "not a Tenantry backup"),
        (b"PGDMP", "not a Tenantry backup"),
        (b"", "not a Tenantry backup"),
        (whole[: len(whole) // 2], "damaged or incomplete"),
    ):
        file.write_bytes(content)
        refused(complaint, file)

    def escaping(manifest, members):
        manifest["files"]["default"].append("../outside")
        members["files/default/../outside"] = b""

    def orphans(manifest, members):
        manifest["rows"]["testapp_country"], members["tables/testapp_country.tsv"] = 0, b""

    for change, complaint in (
        (lambda m, _: m.update(format=2), "another version"),
        (lambda m, _: m["migrations"].append(["shop", "0001"]), "shop.0001, which this project"),
        (lambda m, _: m["columns"]["testapp_label"].pop("name"), "testapp_label.name differs"),
        (lambda m, _: m["rows"].update(testapp_label=4), "lacks rows of testapp_label"),
        (lambda _, members: members.pop("files/default/legacy/a.bin"), "damaged or incomplete"),
        (escaping, "outside its storage"),
        (orphans, "Nothing was restored.*foreign key"),
    ):
        refused(complaint, edited(original.file, file, change))


def test_no_changed_byte_alters_what_would_be_restored(original, tmp_path):
    def read(path):
        with open_backup(path) as (archive, manifest):
            return manifest, [archive.read(member) for member in manifest.members()]

    expected, whole, chance = read(original.file), original.file.read_bytes(), random.Random(7)
    refusals = 0
    for _ in range(60):
        damaged = bytearray(whole)
        damaged[chance.randrange(len(whole))] ^= 1 << chance.randrange(8)
        (tmp_path / "file").write_bytes(damaged)
        try:
            assert read(tmp_path / "file") == expected
        except BackupError:
            refusals += 1
    assert refusals > 30


def test_nothing_that_the_target_holds_is_overwritten(original, target):
    user = get_user_model().objects.create(username="ann")
    refused("not empty: auth_user", original.file)
    user.delete()
    (france,) = [row for table, row in original.contents[0] if table == "testapp_country"]
    Country.objects.create(pk=json.loads(france)["id"], name="Spain")
    refused("not empty: testapp_country", original.file)
    Country.objects.update(name="France")  # as a data migration would have left it
    default_storage.save("legacy/a.bin", ContentFile(b"other"))
    refused("already has a different 'legacy/a.bin'", original.file)
    default_storage.delete("legacy/a.bin")
    default_storage.save("legacy/a.bin", ContentFile(b"\0"))
    command("restore", original.file)
    assert contents() == original.contents


def test_a_full_disk_leaves_no_row_and_no_file(original, target, monkeypatch):
    save = FileSystemStorage._save

    def save_until_full(storage, name, content):
        save(storage, name, content)
        if name.endswith("loose.txt"):
            raise OSError("No space left on device")
        return name

    monkeypatch.setattr(FileSystemStorage, "_save", save_until_full)
    refused("Nothing was restored: No space", original.file)


def test_an_earlier_versions_backup_is_restored_and_then_migrated(original, target, tmp_path):
    def earlier(manifest, members):
        manifest["migrations"].remove(max(m for m in manifest["migrations"] if m[0] == "admin"))

    file = edited(original.file, tmp_path / "file", earlier)
    refused("which the backup predates", file)
    command("migrate", "admin", "0001")
    assert "Run migrate next" in command("restore", file)
    command("migrate")
    assert contents() == original.contents
