from django.core.files.uploadedfile import SimpleUploadedFile

from tests.aggregates.records import asset_in, record_in

from ..table import BRIDGE_ADMINS, MEMBERS, VIEWERS, Row


class Upload(dict):
    """A form that can be sent by one caller after another."""

    is_form = True

    def items(self):
        return [("file", SimpleUploadedFile("plan.txt", b"content"))]


def a_record(cast, org):
    return [record_in(org).uuid]


def an_asset(cast, org):
    return [asset_in(org).uuid]


def beside_a_decoy(make):
    def grow(cast, org):
        make(cast.decoy)
        make(org)

    return grow


RECORD = {"objects": a_record}
NEW = {"domain": "Invoice", "data": {}}

ROWS = [
    Row("aggregates-list", "GET", VIEWERS, queries=5, grow=beside_a_decoy(record_in)),
    Row("aggregates-list", "POST", MEMBERS, 201, body=NEW),
    Row("aggregates-detail", "GET", VIEWERS, **RECORD),
    Row("aggregates-detail", "PATCH", MEMBERS, body={"data": {"a": 1}}, **RECORD),
    Row("aggregates-detail", "DELETE", MEMBERS, 204, **RECORD),
    Row("aggregates-events", "GET", VIEWERS, queries=5, **RECORD),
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
    Row("assets-list", "GET", VIEWERS, queries=4, grow=beside_a_decoy(asset_in)),
    Row("assets-list", "POST", MEMBERS, 201, body=Upload(file=None)),
    Row("assets-detail", "GET", VIEWERS, objects=an_asset),
    Row("assets-detail", "DELETE", MEMBERS, 204, objects=an_asset),
    Row("assets-content", "GET", VIEWERS, objects=an_asset),
]
