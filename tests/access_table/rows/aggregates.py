from uuid import uuid4

from django.core.files.uploadedfile import SimpleUploadedFile

from tenants.isolation import tenant_scope
from tests.tenants.aggregates.records import asset_in, record_in
from tests.testapp.models import Contract

from ..table import ADMINS, BRIDGE_ADMINS, BRIDGE_MEMBERS, MEMBERS, VIEWERS, Row
from .people_pages import form, page


class Upload(dict):
    """A form that can be sent by one caller after another."""

    is_form = True

    def items(self):
        return [("file", SimpleUploadedFile("plan.txt", b"content"))]


def a_record(cast, org):
    return [record_in(org).uuid]


def an_asset(cast, org):
    return [asset_in(org).uuid]


def a_contract(cast, org):
    with tenant_scope(org.tenant):
        return [Contract.objects.create(number=f"{org.tenant.name} {uuid4().hex[:8]}").pk]


def crossing_to(name):
    def body(cast, org):
        return {"destination": getattr(cast, name).pk, "attempt": uuid4(), "versions": "1"}

    return body


def beside_a_decoy(make):
    def grow(cast, org):
        make(cast.decoy)
        make(org)

    return grow


RECORD = {"objects": a_record}
NEW = {"domain": "Invoice", "data": {}}

ROWS = [
    Row("aggregates-list", "GET", VIEWERS, queries=4, grow=beside_a_decoy(record_in)),
    Row("aggregates-list", "POST", MEMBERS, 201, body=NEW),
    Row("aggregates-detail", "GET", VIEWERS, **RECORD),
    Row("aggregates-detail", "PATCH", MEMBERS, body={"data": {"a": 1}}, **RECORD),
    Row("aggregates-detail", "DELETE", MEMBERS, 204, **RECORD),
    Row("aggregates-events", "GET", VIEWERS, queries=4, **RECORD),
    Row("aggregates-lineage", "GET", VIEWERS, **RECORD),
    Row(
        "aggregates-import-to",
        "POST",
        BRIDGE_ADMINS,
        201,
        objects=lambda cast, org: [*a_record(cast, org), cast.bridge.pk],
    ),
    Row(
        "aggregates-reimport-to",
        "POST",
        BRIDGE_ADMINS,
        201,
        context="bridge",
        objects=lambda cast, org: [*a_record(cast, org), cast.acme.pk],
    ),
    Row("assets-list", "GET", VIEWERS, queries=3, grow=beside_a_decoy(asset_in)),
    Row("assets-list", "POST", MEMBERS, 201, body=Upload(file=None)),
    Row("assets-detail", "GET", VIEWERS, objects=an_asset),
    Row("assets-detail", "DELETE", MEMBERS, 204, objects=an_asset),
    Row("assets-content", "GET", VIEWERS, objects=an_asset),
    page("aggregates", VIEWERS, queries=8, grow=beside_a_decoy(record_in)),
    page("aggregate", VIEWERS, **RECORD),
    page("aggregate-history", VIEWERS, queries=7, **RECORD),
    *form("aggregate-add", MEMBERS, {**NEW, "data": "{}"}),
    *form("aggregate-edit", MEMBERS, {"data": "{}", "expected_version": 1}, **RECORD),
    *form("aggregate-delete", MEMBERS, **RECORD),
    # Those who may share, but are in no bridge, are told that there is nowhere to share to.
    *form("aggregate-share", BRIDGE_ADMINS, crossing_to("bridge"), denied=(403, 409), **RECORD),
    *form("aggregate-bring-back", BRIDGE_ADMINS, crossing_to("acme"), context="bridge", **RECORD),
    page(
        "shared-records",
        BRIDGE_MEMBERS,
        context="bridge",
        queries=13,
        grow=beside_a_decoy(record_in),
    ),
    page("assets", VIEWERS, queries=6, grow=beside_a_decoy(asset_in)),
    *form("asset-upload", MEMBERS, Upload(file=None)),
    page("asset-download", VIEWERS, objects=an_asset),
    *form("asset-delete", MEMBERS, objects=an_asset),
    page("testapp_contract_changelist", VIEWERS, queries=6, grow=a_contract),
    page("testapp_contract_add", MEMBERS),
    page("testapp_contract_change", VIEWERS, objects=a_contract),
    page("testapp_contract_delete", MEMBERS, objects=a_contract),
    page("testapp_contract_history", ADMINS, objects=a_contract),
]
