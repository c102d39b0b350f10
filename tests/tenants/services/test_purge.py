import json
import multiprocessing
import os
import signal
from datetime import timedelta
from functools import partial
from zipfile import ZipFile

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import FileSystemStorage, default_storage
from django.core.management import CommandError
from django.db import connections
from django.db.models import F
from procrastinate.contrib.django import app

from tenants import SYSTEM_TENANT_UUID, services
from tenants.domains.models import Host
from tenants.isolation import tenant_scope
from tenants.models import Closure, Leftover, Tenant
from tenants.services import file_cleanup, purge
from tenants.signals import tenant_purging
from tests.effects import events, nothing_changes, race
from tests.factories import OPERATOR
from tests.testapp.models import Attachment

from ..commands import run, run_json
from ..owned_rows import rows_of, stock

pytestmark = pytest.mark.usefixtures("media")


def delete(org, days_ago=91):
    services.delete_tenant(actor=OPERATOR, tenant=org.pk, confirm=org.tenant.name)
    Tenant.objects.filter(pk=org.pk).update(deleted_at=F("deleted_at") - timedelta(days=days_ago))


def exists(org):
    return Tenant.objects.filter(pk=org.pk).exists()


def archives(media):
    return [ZipFile(path) for path in sorted(media.glob("archives/*"))]


def test_a_purge_removes_every_row_and_file_and_leaves_a_tombstone(cast, media):
    gone, kept = stock(cast.acme, "anvil"), stock(cast.decoy, "decoy")
    others = {org.pk: rows_of(org) for org in (cast.decoy, cast.initech)}
    delete(cast.labs, 92)
    delete(cast.acme)
    done = run_json("purge_tenants")
    assert [each["name"] for each in done["purged"]] == ["Acme Labs", "Acme"]
    assert rows_of(cast.acme) == rows_of(cast.labs) == {}
    assert not exists(cast.acme)
    assert [host.name for host in Host.objects.all()] == ["decoy.test"]
    assert not Closure.objects.filter(descendant=cast.acme.pk).exists()
    assert others == {org.pk: rows_of(org) for org in (cast.decoy, cast.initech)}
    assert [default_storage.exists(name) for name in gone + kept] == [False, False, True, True]
    (tombstone,) = events(cast.reseller.tenant, "TenantPurgedEvent")
    assert tombstone.data == {"tenantUuid": str(cast.acme.pk), "name": "Acme"}
    archive = ZipFile(media / done["purged"][1]["archive"])
    assert json.loads(archive.read("data/testapp.order.jsonl"))["title"] == "anvil"
    assert archive.read(f"files/{gone[0]}") == b"anvil"
    cast.reseller.admin.api.create("/api/tenants", {"name": "Acme", "parentUuid": cast.reseller.pk})


def test_the_schedule_purges_only_what_is_due(cast, settings, media):
    settings.TENANTRY_ARCHIVE_STORAGE = None
    delete(cast.labs, 89)
    delete(cast.bridge)
    with nothing_changes():
        assert run("purge_tenants", "--dry-run").startswith("Would purge Joint Venture")
    assert ("tenants.purge_due_tenants", "") in app.periodic_registry.periodic_tasks
    app.tasks["tenants.purge_due_tenants"](timestamp=0)
    assert (exists(cast.labs), exists(cast.bridge), archives(media)) == (True, False, [])
    (tombstone,) = events(SYSTEM_TENANT_UUID, "TenantPurgedEvent")
    assert "name" not in tombstone.data


def test_an_early_purge_must_be_asked_for(cast):
    delete(cast.labs, 0)
    delete(cast.globex, 0)
    with nothing_changes():
        assert run("purge_tenants") == "No tenant is due.\n"
        for name, reason in (("Acme Labs", "not due yet"), ("Acme", "not deleted")):
            with pytest.raises(CommandError, match=reason):
                run("purge_tenants", name)
        asked = services.purge_tenants(actor=cast.acme.admin.actor, tenants=[cast.labs.tenant])
        assert asked.purged == []
        assert services.purge_tenants(actor=OPERATOR, tenants=[cast.decoy.tenant]).purged == []
    run("purge_tenants", "Acme Labs", "--older-than", 0)
    assert (exists(cast.labs), exists(cast.globex)) == (False, True)


def test_a_file_that_others_still_need_stays(cast):
    theirs, _loose = stock(cast.decoy, "decoy")
    shared, own = (default_storage.save(name, ContentFile("x")) for name in ("shared", "own"))
    for org, names in ((cast.labs, [shared, own, theirs]), (cast.acme, [shared])):
        with tenant_scope(org.pk):
            Attachment.objects.bulk_create(Attachment(file=name) for name in names)
    delete(cast.labs)
    run("purge_tenants")
    assert [default_storage.exists(name) for name in (shared, theirs, own)] == [True, True, False]


def test_one_failure_keeps_its_tenant_whole_and_holds_up_no_other(cast, media):
    def refuse(tenant, **kwargs):
        if tenant.pk == cast.labs.pk:
            raise RuntimeError("Under legal hold.")

    files = stock(cast.labs, "labs")
    delete(cast.labs, 92)
    delete(cast.globex)
    before = rows_of(cast.labs)
    tenant_purging.connect(refuse)
    try:
        with pytest.raises(CommandError, match="Acme Labs was not purged: Under legal hold"):
            run("purge_tenants")
    finally:
        tenant_purging.disconnect(refuse)
    assert rows_of(cast.labs) == before
    assert all(map(default_storage.exists, files))
    assert (exists(cast.globex), len(archives(media))) == (False, 1)


def test_a_file_that_cannot_be_deleted_is_tried_again(cast, monkeypatch, settings):
    def down(*arguments):
        raise OSError

    settings.TENANTRY_ARCHIVE_STORAGE = None
    files = stock(cast.labs, "labs")
    delete(cast.labs)
    with monkeypatch.context() as patch:
        patch.setattr(FileSystemStorage, "delete", down)
        with pytest.raises(CommandError, match="2 files could not be deleted"):
            run("purge_tenants")
    run("purge_tenants")
    assert not any(map(default_storage.exists, files))


def purge_until_killed(module, step):
    """In a process of its own, which is killed as it comes to a step."""

    def work():
        setattr(module, step, lambda *arguments: os.kill(os.getpid(), signal.SIGKILL))
        run("purge_tenants")

    connections.close_all()
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    process.join(60)
    assert process.exitcode == -signal.SIGKILL


@pytest.mark.django_db(transaction=True)
def test_a_killed_purge_leaves_the_tenant_whole_or_gone(cast, media):
    files = stock(cast.labs, "labs")
    delete(cast.labs)
    before = rows_of(cast.labs)
    purge_until_killed(purge, "take_lock")  # the rows are deleted by then, and not committed
    assert rows_of(cast.labs) == before
    assert all(map(default_storage.exists, files))

    purge_until_killed(file_cleanup, "delete_listed")
    assert (exists(cast.labs), rows_of(cast.labs)) == (False, {})
    heir = {"name": "Heir", "tenantUuid": cast.labs.pk, "parentUuid": cast.decoy.pk}
    assert cast.decoy.admin.api.refused(409, "POST", "/api/tenants", heir) == "duplicate"
    run("purge_tenants")
    assert not any(map(default_storage.exists, files))
    assert not Leftover.objects.exists()
    (archive,) = archives(media)
    assert archive.read(f"files/{files[0]}") == b"labs"
    assert len(events(cast.acme.tenant, "TenantPurgedEvent")) == 1


@pytest.mark.django_db(transaction=True)
def test_a_restore_overtakes_a_purge_and_two_purges_leave_one_archive(cast, media, monkeypatch):
    def restored_meanwhile(*arguments):
        race(partial(services.restore_tenant, actor=OPERATOR, tenant=cast.labs.pk))
        take_lock(*arguments)

    files = stock(cast.labs, "labs")
    delete(cast.labs)
    take_lock = purge.take_lock
    with monkeypatch.context() as patch:
        patch.setattr(purge, "take_lock", restored_meanwhile)
        assert services.purge_tenants(actor=OPERATOR).purged == []
    assert cast.labs.admin.api.items(cast.labs.url("/workspaces"))
    assert archives(media) == []

    delete(cast.labs)
    both = race(*[partial(services.purge_tenants, actor=OPERATOR)] * 2)
    assert sorted(len(outcome.purged) for outcome in both) == [0, 1]
    (archive,) = archives(media)
    assert archive.read(f"files/{files[0]}") == b"labs"
