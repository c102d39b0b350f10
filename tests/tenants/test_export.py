import json
import tracemalloc
import warnings
from io import BytesIO
from zipfile import ZipFile

import pytest
from asgiref.sync import async_to_sync
from django.apps import apps
from django.core.files.storage import default_storage
from django.core.management import CommandError
from django.db import connection
from django.test import AsyncClient

from bridges import services as bridges
from tenants import export, services
from tenants.isolation import current_scope, tenant_scope
from tests.effects import events, race
from tests.factories import OPERATOR, url
from tests.tenants.aggregates.records import edit, record_in
from tests.tenants.webhooks.receivers import receiving
from tests.testapp.models import Attachment, Order, RushOrder

from .commands import run, run_json
from .owned_rows import rows_of, stock

pytestmark = pytest.mark.usefixtures("media")


def opened(chunks):
    return ZipFile(BytesIO(b"".join(chunks)))


def rows(archive, name):
    return [json.loads(line) for line in archive.read(f"data/{name}.jsonl").splitlines()]


def download(org):
    return opened(org.admin.api.get(org.url("/export"), HTTP_ACCEPT="application/zip"))


def open_transactions():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_stat_activity "
            "WHERE datname = current_database() AND state = 'idle in transaction'"
        )
        return cursor.fetchone()[0]


def add_orders(org, number):
    with tenant_scope(org.pk), connection.cursor() as cursor:
        cursor.execute(
            "INSERT INTO testapp_order (tenant_id, title, total, details) "
            "SELECT %s, gen_random_uuid() || md5(random()::text), 0, '{}' "
            "FROM generate_series(1, %s)",
            [org.pk, number],
        )


def test_an_export_holds_all_that_the_tenant_owns_and_nothing_else(cast):
    files = stock(cast.acme, "anvil")
    stock(cast.labs, "decoy")
    archive = download(cast.acme)
    assert archive.testzip() is None
    counts = json.loads(archive.read("manifest.json"))["rows"]
    labels = {m._meta.db_table: m._meta.label_lower for m in apps.get_models(True)}
    owned = rows_of(cast.acme)
    assert {"testapp_order_labels", "testapp_office_serves", "testapp_rushorder"} <= set(owned)
    for table, number in owned.items():
        assert len(rows(archive, labels[table])) == counts[f"data/{labels[table]}.jsonl"] == number
    assert rows(archive, "testapp.rushorder")[0]["hours"] == 3
    assert json.loads(archive.read("tenant.json"))["name"] == "Acme"
    assert [archive.read(f"files/{name}") for name in files] == [b"anvil"] * 2
    people = {account["email"] for account in rows(archive, "identities.account")}
    assert people == {f"{role}@acme.test" for role in ("admin", "member", "viewer")}
    assert len(rows(archive, "trust.grant")) == len(rows(archive, "bridges.stakeholder")) == 1
    assert b"decoy" not in b"".join(map(archive.read, archive.namelist())).lower()
    (logged,) = events(cast.acme.tenant, "TenantExportedEvent")
    assert logged.actor["email"] == "admin@acme.test"


def test_secret_columns_are_left_out(cast):
    stock(cast.acme, "anvil")
    archive = download(cast.acme)
    (secret,), (token,) = rows(archive, "tenants.secret"), rows(archive, "identities.servicetoken")
    assert secret["key"] == "anvil-key"
    assert "value" not in secret
    assert "digest" not in token


def test_a_row_cannot_pull_in_a_file_that_is_not_the_tenants(cast):
    (own, _loose), (foreign, _loose) = stock(cast.acme, "anvil"), stock(cast.decoy, "decoy")
    default_storage.delete(own)
    with tenant_scope(cast.acme.pk):
        Attachment.objects.bulk_create(Attachment(file=name) for name in (foreign, "../outside"))
    archive = download(cast.acme)
    assert [name for name in archive.namelist() if "decoy" in name or ".." in name] == []
    missing = json.loads(archive.read("manifest.json"))["missingFiles"]
    assert missing == ["files/_/outside", f"files/{own}"]


@pytest.mark.django_db(transaction=True)
def test_an_export_is_one_snapshot_and_can_be_abandoned(cast):
    add_orders(cast.acme, 3000)
    abandoned = cast.acme.admin.api.get(cast.acme.url("/export"))
    next(iter(abandoned))
    assert open_transactions() == 1
    race(abandoned.close)
    assert open_transactions() == 0

    chunks = services.export_tenant(actor=OPERATOR, tenant=cast.acme.pk)
    first = next(chunks)
    assert current_scope() is None
    with tenant_scope(cast.acme.pk):
        Order.objects.update(total=1)
        RushOrder.objects.create(title="late")
    archive = opened([first, *chunks])
    assert [order["total"] for order in rows(archive, "testapp.order")] == [0] * 3000
    assert "data/testapp.rushorder.jsonl" not in archive.namelist()  # it comes after the orders


def test_memory_stays_flat_as_the_tenant_grows_tenfold(cast):
    def peak():
        tracemalloc.start()
        size = sum(map(len, export.export_archive(cast.acme.pk)))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size, used

    add_orders(cast.acme, 3000)
    small_size, small_peak = peak()
    add_orders(cast.acme, 27_000)
    large_size, large_peak = peak()
    assert large_size > 8 * small_size
    assert large_peak < 1.25 * small_peak


def test_no_statement_of_an_export_returns_a_whole_table(cast, monkeypatch):
    """Behind PgBouncer, `iterator()` reads every row at once, and outside Python's own memory."""
    monkeypatch.setitem(connection.settings_dict, "DISABLE_SERVER_SIDE_CURSORS", True)
    with tenant_scope(cast.acme.pk):
        Attachment.objects.bulk_create(Attachment() for _ in range(2 * export.FETCHED_ROWS))
    sizes = []

    def count(execute, sql, params, many, context):
        result = execute(sql, params, many, context)
        sizes.append(context["cursor"].rowcount)
        return result

    with connection.execute_wrapper(count):
        archive = opened(export.export_archive(cast.acme.pk))
    assert len(rows(archive, "testapp.attachment")) == 2 * export.FETCHED_ROWS
    assert max(sizes) == export.FETCHED_ROWS


def test_it_streams_under_asgi(cast):
    async def fetch():
        headers = {"Authorization": f"Bearer {cast.acme.admin.token}"}
        response = await AsyncClient().get(cast.acme.url("/export"), headers=headers)
        return [chunk async for chunk in response]

    add_orders(cast.acme, 3000)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Django warns when it has to buffer
        chunks = async_to_sync(fetch)()
    assert len(chunks) > 1
    assert len(rows(opened(chunks), "testapp.order")) == 3000


def test_exports_are_rate_limited(cast, settings):
    settings.TENANTRY_RATES = {"export": (1, 60)}
    download(cast.acme)
    cast.acme.admin.api.refused(429, "GET", cast.acme.url("/export"))


def test_the_command_writes_a_whole_private_file_or_none(cast, tmp_path, monkeypatch):
    path = tmp_path / "acme.zip"
    assert run_json("export_tenant", "acme", path)["bytes"] == path.stat().st_size
    assert path.stat().st_mode & 0o777 == 0o600
    for bad in (tmp_path, tmp_path / "missing" / "acme.zip"):
        with pytest.raises(CommandError, match="Cannot"):
            run("export_tenant", "acme", bad)

    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(export._WriteBuffer, "drain", full)
    with pytest.raises(CommandError, match="No space left"):
        run("export_tenant", "acme", path)
    assert ZipFile(path).testzip() is None
    assert list(tmp_path.iterdir()) == [path]


def test_a_nested_bridge_learns_only_the_nearest_home(cast):
    person = cast.acme.admin
    outer = bridges.found_bridge(actor=person.actor, name="Outer", home=cast.bridge.pk)
    archive = opened(person.api.get(url(outer, "/export")))
    (identity,) = rows(archive, "identities.identity")
    assert identity["homes"] == [str(cast.bridge.pk)]
    assert str(cast.acme.pk).encode() not in b"".join(map(archive.read, archive.namelist()))


def test_ids_keep_the_order_and_count_no_other_tenants_rows(cast):
    record = record_in(cast.acme)
    for org, word in ((cast.decoy, "decoy"), (cast.acme, "anvil")):
        stock(org, word)
        edit(record_in(cast.decoy), {"title": word})
        edit(record, {"title": word})
    archive = download(cast.acme)
    log, stream = rows(archive, "tenants.event"), rows(archive, "aggregates.aggregateevent")
    joins = [rows(archive, name) for name in ("identities.membership", "testapp.order_labels")]
    for table in (log, stream, *joins):
        assert [row["id"] for row in table] == list(range(1, len(table) + 1))
    assert [row["uuid"] for row in log] == [str(event.uuid) for event in events(cast.acme.pk)]
    assert [row["version"] for row in stream if row["aggregate_uuid"] == str(record.pk)] == [
        1,
        2,
        3,
    ]
    assert joins[1][0]["order_id"] == rows(archive, "testapp.order")[0]["id"]


def test_a_maker_is_named_without_their_credential(cast, settings):
    delegate = cast.agency.admin.api
    delegate.create(cast.acme.url("/invitations"), {"email": "new@acme.test"})
    with receiving(settings) as receiver:
        delegate.create(cast.acme.url("/webhooks"), {"url": receiver.url, "eventTypes": ["*"]})
    archive = download(cast.acme)
    (invitation,) = rows(archive, "identities.invitation")
    (webhook,) = rows(archive, "tenantry_webhooks.webhook")
    named = {"kind": "person", "label": "admin@agency.test"}
    assert invitation["inviter"] == webhook["maker"] == named
    assert "maker_user_key" not in webhook
