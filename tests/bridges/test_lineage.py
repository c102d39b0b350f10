from uuid import uuid4

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from bridges import services as bridges
from bridges.lineage import tracing
from bridges.lineage.services import import_aggregate, reimport_aggregate
from identities.services import add_member, update_identity
from tenants.aggregates import services
from tenants.isolation import tenant_scope
from tenants.models import Tenant
from tests.cast import bring_into
from tests.effects import events, nothing_changes, race
from tests.factories import OPERATOR, GroupFactory, PersonFactory, identity_of

from ..tenants.aggregates.records import (
    domain_events,
    edit,
    hash_of,
    path_of,
    record_in,
    replayed,
    workspace_in,
)


@pytest.fixture
def partner(cast):
    """Globex's administrator, who also administers the bridge."""
    bring_into(cast.bridge.tenant, cast.globex.admin, cast.globex.tenant, ["Administrators"])
    return cast.globex.admin


def to_bridge(cast, record):
    return path_of(record, f"/import-to/{cast.bridge.pk}")


def shared(cast, record, **options):
    return import_aggregate(
        actor=cast.acme.admin.actor,
        tenant=cast.acme.tenant,
        uuid=record.uuid,
        bridge=cast.bridge.tenant,
        **options,
    )


def holding(cast, *, at_home, in_bridge):
    caller = PersonFactory(tenant=cast.acme.tenant, permissions=at_home)
    group = GroupFactory(tenant=cast.bridge.tenant, permissions=in_bridge)
    bring_into(cast.bridge.tenant, caller, cast.acme.tenant, [group.name])
    return caller


def test_a_record_goes_from_one_stakeholder_through_the_bridge_to_another(cast, partner):
    ann, bob = cast.acme.admin.api, partner.api
    data = {"title": "Pumps €", "note": None, "terms": {"days": 30, "fee": 1.5}, "mass": 1e30}
    source = ann.create(cast.acme.url("/aggregates"), {"domain": "Invoice", "data": data})
    for patch in ({"terms": {"fee": None}}, {"lines": [1, None]}, {"title": "Valves"}):
        source = ann.expect(200, "PATCH", path_of(source), {"data": patch})

    middle = ann.create(to_bridge(cast, source))
    origin = middle["_originRef"]
    assert (middle["tenantUuid"], middle["version"]) == (str(cast.bridge.pk), 4)
    assert middle["data"] == source["data"]
    assert origin.pop("importedAt").endswith("Z")
    assert origin == {
        "sourceTenantUuid": str(cast.acme.pk),
        "sourceAggregateUuid": source["aggregateUuid"],
        "sourceVersion": 4,
        "sourceContentHash": hash_of(domain_events(ann, source)),
        "importedByIdentityUuid": str(identity_of(cast.acme.admin, cast.bridge.tenant).pk),
    }

    bob.expect(200, "PATCH", path_of(middle), {"data": {"agreed": True}})
    far = bob.create(path_of(middle, f"/reimport-to/{cast.globex.pk}"))
    assert far["_originRef"]["sourceContentHash"] == hash_of(domain_events(bob, middle))

    for api, record, key in ((ann, source, "a"), (ann, middle, "b"), (bob, far, "c")):
        api.expect(200, "PATCH", path_of(record), {"data": {key: 1}})
    for api, record, own in (
        (ann, source, {"a": 1}),
        (ann, middle, {"agreed": True, "b": 1}),
        (bob, far, {"agreed": True, "c": 1}),
    ):
        state = api.read(path_of(record))["data"]
        assert state == {**source["data"], **own} == replayed(domain_events(api, record))

    stream = [(e["type"][9:-5], e["version"]) for e in bob.items(path_of(middle, "/events"))]
    assert stream == [
        *[("Created", 1), ("Updated", 2), ("Updated", 3), ("Updated", 4), ("Imported", 4)],
        *[("Updated", 5), ("Shared", 5), ("Updated", 6)],
    ]
    assert "acme" not in str(bob.items(path_of(far, "/events"))).lower()
    assert str(cast.acme.pk) not in str(bob.items(path_of(far, "/events")))


def test_both_sides_log_the_crossing_without_its_values(cast):
    copy = shared(cast, record_in(cast.acme, {"price": "confidential"}))
    reimport_aggregate(
        actor=cast.acme.admin.actor, bridge=cast.bridge.pk, uuid=copy.uuid, tenant=cast.acme.pk
    )
    for org, types in (
        (cast.acme, ["AggregateSharedEvent", "AggregateReimportedEvent"]),
        (cast.bridge, ["AggregateImportedEvent", "AggregateSharedEvent"]),
    ):
        log = events(org.tenant)[-2:]
        assert [(e.type, e.rule, e.actor["email"]) for e in log] == [
            (type, "member", "admin@acme.test") for type in types
        ]
        assert "confidential" not in str([e.data for e in events(org.tenant)])


def test_without_history_only_the_present_state_crosses(cast):
    api, source = cast.acme.admin.api, record_in(cast.acme, {"price": "a first guess"})
    edit(source, {"price": "final"})
    copy = api.create(to_bridge(cast, source), {"history": False})
    assert [(e["version"], e["data"]) for e in domain_events(api, copy)] == [
        (1, {"price": "final"})
    ]
    assert (copy["version"], copy["_originRef"]["sourceVersion"]) == (1, 2)
    assert copy["_originRef"]["sourceContentHash"] == hash_of(domain_events(api, source))


def test_a_retry_makes_no_second_copy(cast):
    api, source = cast.acme.admin.api, record_in(cast.acme)
    body = {"destinationAggregateUuid": uuid4()}
    first = api.create(to_bridge(cast, source), body)
    edit(source, {"later": True})
    other = record_in(cast.acme)
    with nothing_changes():
        assert api.create(to_bridge(cast, source), body) == first
        for record, asked in (
            (source, {**body, "history": False}),
            (other, body),
            (source, {"destinationAggregateUuid": source.uuid}),
        ):
            assert api.refused(409, "POST", to_bridge(cast, record), asked) == "duplicate"


@pytest.mark.parametrize(
    ("at_home", "in_bridge", "shown"),
    [([], [], [0, 0]), (["Invoice.Get"], [], [1, 1]), ([], ["Invoice.List"], [0, 1])],
)
def test_editing_and_copying_are_no_way_to_read(cast, at_home, in_bridge, shown):
    at_home = ["Invoice.Update", "Invoice.Share", *at_home]
    api = holding(cast, at_home=at_home, in_bridge=["Invoice.Create", *in_bridge]).api
    source = record_in(cast.acme, {"price": "confidential"})
    answers = [api.expect(200, "PATCH", path_of(source), {}), api.create(to_bridge(cast, source))]
    assert ["confidential" in str(answer) for answer in answers] == shown
    assert [answer["version"] for answer in answers] == [1, 1]


def test_a_retry_does_not_read_the_copy_for_someone_who_may_not(cast):
    api = holding(cast, at_home=["Invoice.Share"], in_bridge=["Invoice.Create"]).api
    path, body = to_bridge(cast, record_in(cast.acme)), {"destinationAggregateUuid": uuid4()}
    copy = api.create(path, body)
    assert api.create(path, body) == copy
    cast.acme.admin.api.expect(200, "PATCH", path_of(copy), {"data": {"bid": 7}})
    assert api.refused(409, "POST", path, body) == "duplicate"


@pytest.mark.parametrize(
    ("at_home", "in_bridge"),
    [
        (["Data.Get", "Data.Update", "Order.Share"], ["Invoice.*"]),
        (["Invoice.*"], ["Data.Get", "Data.Share", "Order.Create"]),
    ],
)
def test_both_permissions_are_needed_in_both_directions(cast, at_home, in_bridge):
    source = record_in(cast.acme)
    back = path_of(shared(cast, source), f"/reimport-to/{cast.acme.pk}")
    importer = holding(cast, at_home=at_home, in_bridge=in_bridge)
    reimporter = holding(cast, at_home=in_bridge, in_bridge=at_home)
    with nothing_changes():
        assert importer.api.refused(403, "POST", to_bridge(cast, source)) == "forbidden"
        assert reimporter.api.refused(403, "POST", back) == "forbidden"
    holding(cast, at_home=["Invoice.Create"], in_bridge=["Invoice.Share"]).api.create(back)


def test_only_a_joined_stakeholder_crosses(cast):
    root, bridge = cast.root.api, cast.bridge.tenant
    copy = shared(cast, record_in(cast.acme))
    bridges.invite_stakeholder(actor=OPERATOR, bridge=bridge, tenant=cast.initech.tenant)
    root.create(to_bridge(cast, record_in(cast.globex)))
    bridges.leave_bridge(actor=OPERATOR, bridge=bridge, tenant=cast.globex.tenant)
    for org in (cast.initech, cast.globex, cast.agency):
        path = to_bridge(cast, record_in(org))
        with nothing_changes():
            assert org.admin.api.refused(403, "POST", path) == "forbidden"
            assert root.refused(409, "POST", path) == "not-a-joined-stakeholder"
            back = path_of(copy, f"/reimport-to/{org.pk}")
            assert root.refused(409, "POST", back) == "not-a-joined-stakeholder"


def test_one_side_must_be_a_bridge_and_both_active(cast):
    api, source = cast.acme.admin.api, record_in(cast.acme)
    Tenant.objects.filter(pk=cast.bridge.pk).update(status="suspended")
    with nothing_changes():
        for rest in (f"/import-to/{cast.labs.pk}", f"/reimport-to/{cast.labs.pk}"):
            assert api.refused(400, "POST", path_of(source, rest)) == "not-a-bridge"
        for stranger in (uuid4(), cast.decoy.pk):
            assert api.refused(403, "POST", path_of(source, f"/import-to/{stranger}"))
        assert cast.root.api.refused(409, "POST", to_bridge(cast, source)) == "tenant-not-active"


def test_the_stakeholder_must_be_the_actors_home(cast):
    ann, administrators = cast.acme.admin, [cast.globex.group("Administrators")]
    add_member(actor=OPERATOR, tenant=cast.globex.tenant, email=ann.email, groups=administrators)
    copy, theirs = shared(cast, record_in(cast.acme)), record_in(cast.globex)
    with nothing_changes():
        for path in (to_bridge(cast, theirs), path_of(copy, f"/reimport-to/{cast.globex.pk}")):
            assert ann.api.refused(403, "POST", path) == "not-your-home"


def test_a_bridge_shares_to_a_bridge_of_which_it_is_a_stakeholder(cast):
    ann, copy = cast.acme.admin, shared(cast, record_in(cast.acme))
    outer = bridges.found_bridge(actor=ann.actor, name="Consortium", home=cast.bridge.tenant)
    further = ann.api.create(path_of(copy, f"/import-to/{outer.pk}"))
    ann.api.create(path_of(further, f"/reimport-to/{cast.bridge.pk}"))
    skipping = path_of(further, f"/reimport-to/{cast.acme.pk}")
    assert ann.api.refused(409, "POST", skipping) == "not-a-joined-stakeholder"


def test_the_copy_outlives_its_source_and_its_stakeholder(cast):
    source = record_in(cast.acme)
    copy = shared(cast, source)
    services.delete_aggregate(actor=OPERATOR, tenant=cast.acme.tenant, uuid=source.uuid)
    bridges.leave_bridge(actor=OPERATOR, bridge=cast.bridge.tenant, tenant=cast.acme.tenant)
    assert replayed(domain_events(cast.globex.member.api, copy)) == source.data


def test_a_copy_lands_in_a_workspace_of_the_destination_only(cast):
    here, there = workspace_in(cast.acme, "Here"), workspace_in(cast.bridge, "There")
    api, path = cast.acme.admin.api, to_bridge(cast, record_in(cast.acme, workspace_uuid=here.pk))
    assert api.create(path)["workspaceUuid"] is None
    assert api.create(path, {"workspaceUuid": there.pk})["workspaceUuid"] == str(there.pk)
    assert api.refused(400, "POST", path, {"workspaceUuid": here.pk}) == "unknown-workspace"


def test_a_stale_version_and_an_oversized_history_are_refused(cast, settings):
    api, source = cast.acme.admin.api, record_in(cast.acme)
    path = to_bridge(cast, edit(source, {"text": "x" * 100}))
    api.create(path, {"expectedVersion": 2})
    with nothing_changes():
        assert api.refused(409, "POST", path, {"expectedVersion": 1}) == "stale-version"
        settings.TENANTRY_MAX_STREAM_BYTES = 100
        assert api.refused(413, "POST", path) == "too-large"


def test_lineage_goes_as_far_as_the_caller_may_read(cast, partner):
    source = record_in(cast.acme)
    middle = shared(cast, source)
    far = partner.api.create(path_of(middle, f"/reimport-to/{cast.globex.pk}"))
    edit(source, {"later": True})

    def trail(caller, record, way):
        hops = caller.api.read(path_of(record, "/lineage"))[way]
        return [(hop["tenantName"], hop["currentVersion"], hop["changedSince"]) for hop in hops]

    venture = ("Joint Venture", 1, False)
    assert trail(cast.acme.admin, middle, "sources") == [("Acme", 2, True)]
    assert trail(partner, far, "sources") == [venture, ("Acme", None, None)]
    assert trail(cast.acme.admin, source, "copies") == [venture, ("Globex", None, None)]
    assert trail(cast.acme.member, source, "copies") == [("Joint Venture", None, None)]
    identity = identity_of(partner, cast.bridge.tenant)
    update_identity(actor=OPERATOR, tenant=cast.bridge.tenant, uuid=identity.pk, groups=[])
    assert trail(partner, far, "sources") == [("Joint Venture", None, None)]
    assert trail(cast.root, far, "sources") == [venture, ("Acme", 2, True)]
    assert events(cast.acme.tenant)[-1].type == "TenantEnteredEvent"


def test_a_new_record_under_a_deleted_ones_uuid_is_not_taken_for_it(cast):
    source = record_in(cast.acme)
    copy = shared(cast, source)
    services.delete_aggregate(actor=OPERATOR, tenant=cast.acme.tenant, uuid=source.uuid)
    record_in(cast.acme, uuid=source.uuid)
    (hop,) = cast.acme.admin.api.read(path_of(copy, "/lineage"))["sources"]
    assert (hop["readable"], hop["changedSince"]) == (False, None)


def test_a_long_lineage_is_cut_and_says_so(cast, monkeypatch):
    monkeypatch.setattr(tracing, "MAX_COPIES", 2)
    source, lengths = record_in(cast.acme), []
    for _ in range(3):
        shared(cast, source)
        lineage = cast.acme.admin.api.read(path_of(source, "/lineage"))
        lengths.append((len(lineage["copies"]), lineage["truncated"]))
    assert lengths == [(1, False), (2, False), (2, True)]


def test_ten_thousand_events_take_as_many_statements_as_one(cast):
    short, long = record_in(cast.acme), record_in(cast.acme)
    with tenant_scope(cast.acme.tenant), connection.cursor() as cursor:
        # Empty patches, so that the state stays that of the first event.
        cursor.execute(
            """INSERT INTO aggregates_aggregateevent (tenant_id, aggregate_uuid, type, is_marker,
                   version, canonical_data, state_digest, actor_name, created_at)
               SELECT tenant_id, aggregate_uuid, 'AggregateUpdatedEvent', false, n, '{}',
                   state_digest, '', now()
               FROM aggregates_aggregateevent, generate_series(2, 10000) n
               WHERE aggregate_uuid = %(uuid)s;
               UPDATE aggregates_aggregate SET version = 10000 WHERE uuid = %(uuid)s""",
            {"uuid": long.uuid},
        )
    counts = []
    for source in (short, long):
        with CaptureQueriesContext(connection) as statements:
            copy = shared(cast, source)
        counts.append(len(statements))
    assert counts[0] == counts[1] <= 35
    with tenant_scope(cast.bridge.tenant):
        assert list(copy.stream.values_list("version", flat=True)) == [*range(1, 10_001), 10_000]


@pytest.mark.django_db(transaction=True)
def test_edits_and_retries_race_with_an_import(cast):
    api, source, uuid = cast.acme.admin.api, record_in(cast.acme, {}), uuid4()
    edits = [lambda n=n: [edit(source, {f"{n}{i}": i}) for i in range(4)] for n in "ab"]
    retries = [lambda: shared(cast, source, destination_uuid=uuid)] * 2
    race(*edits, *retries, lambda: [shared(cast, source) for _ in range(2)])
    stream = domain_events(api, source)
    assert [event["version"] for event in stream] == list(range(1, 10))
    copies = api.items(cast.bridge.url("/aggregates"))
    assert len(copies) == 3
    for copy in copies:
        version = copy["_originRef"]["sourceVersion"]
        assert copy["_originRef"]["sourceContentHash"] == hash_of(stream[:version])
        assert (copy["version"], copy["data"]) == (version, replayed(stream[:version]))
        assert copy["data"] == replayed(domain_events(api, copy))
