"""A project's own aggregate models, and writes through the ORM."""

import json
from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth import get_user_model
from django.core.exceptions import ValidationError
from django.db import IntegrityError, connection, models, transaction
from django.db.models import F
from django.test.utils import isolate_apps
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from tenants.aggregates.canonical import Decoder, canonical
from tenants.aggregates.checks import check_aggregate_models, errors_of
from tenants.aggregates.models import Aggregate, AggregateEvent, AggregateModel, replay
from tenants.aggregates.models.recording import unfiltered_rows
from tenants.aggregates.patches import merge, patch_between
from tenants.errors import Duplicate, Invalid
from tenants.isolation import TenantForeignKey, subtree_scope, tenant_scope
from tests.effects import nothing_changes
from tests.testapp.models import Contract, Country, Customer, Memo, Quote

from .records import domain_events, hash_of, path_of, record_in, replayed


@pytest.fixture
def acme(cast):
    with tenant_scope(cast.acme.tenant):
        yield cast.acme


def level(record):
    """The types in the stream, having checked that it gives the stored state."""
    record.refresh_from_db()
    stream = list(record.stream)
    assert canonical(replay(stream)) == canonical(record.shared_state())
    assert [e.version for e in stream if not e.is_marker] == list(range(1, record.version + 1))
    return [event.type[9:-5] for event in stream]


def to_bridge(cast, record):
    return path_of(record, f"/import-to/{cast.bridge.pk}")


def test_a_typed_record_crosses_with_its_shared_fields_alone(cast, acme):
    country, customer = Country.objects.create(name="Peru"), Customer.objects.create(slug="ann")
    source = Contract.objects.create(
        number="7", amount="10.5", country=country, customer=customer, margin="fat"
    )
    source.signed_on, source.margin = date(2026, 1, 2), "fatter"
    source.save()
    api = acme.admin.api
    answer = api.create(to_bridge(cast, source))
    assert answer["domain"] == "Contract"
    assert answer["data"] == replayed(domain_events(api, answer))
    assert answer["data"] == {
        "number": "7",
        "amount": "10.50",
        "units": 1,
        "signed_on": "2026-01-02",
        "is_final": False,
        "terms": {},
        "country": country.pk,
    }
    assert answer["_originRef"]["sourceContentHash"] == hash_of(domain_events(api, source))
    assert "fat" not in str(api.items(path_of(answer, "/events")))
    with tenant_scope(cast.bridge.tenant):
        copy = Contract.objects.get()
        assert (copy.amount, copy.customer, copy.margin) == (Decimal("10.50"), None, "")
        copy.number = "7b"
        copy.save()
    back = api.create(path_of(copy, f"/reimport-to/{acme.pk}"))
    assert Contract.objects.get(number="7b").version == back["version"] == 3


def test_a_required_reference_refuses_the_copy_until_the_model_supplies_one(
    cast, acme, monkeypatch
):
    quote = Quote.objects.create(title="Pumps", customer=Customer.objects.create(slug="ann"))
    api = acme.admin.api
    with nothing_changes():
        problem = api.expect(409, "POST", to_bridge(cast, quote))
    assert (problem["code"], "its customer" in problem["detail"]) == ("stays-behind", True)

    def prepare_copy(self, source):
        self.customer, self.title = Customer.objects.create(slug="ours"), "Their pumps"

    monkeypatch.setattr(Quote, "prepare_copy", prepare_copy)
    copy = api.create(to_bridge(cast, quote))
    assert copy["data"] == replayed(domain_events(api, copy)) == {"title": "Their pumps"}
    assert api.items(path_of(copy, "/events"))[-1]["type"] == "AggregateImportedEvent"


def test_a_copy_that_repeats_a_unique_value_is_refused(cast, acme):
    api = acme.admin.api
    copy = api.create(to_bridge(cast, Contract.objects.create(number="7")))
    with nothing_changes():
        problem = api.expect(409, "POST", path_of(copy, f"/reimport-to/{acme.pk}"))
    assert (problem["code"], "Number" in problem["detail"]) == ("copy-conflicts", True)


def test_a_field_that_is_no_longer_shared_does_not_cross_in_old_versions(cast, acme, monkeypatch):
    contract = Contract.objects.create(number="7", amount=99)
    monkeypatch.setattr(Contract, "shared_fields", ("number",))
    api, path = acme.admin.api, to_bridge(cast, contract)
    assert api.refused(409, "POST", path) == "history-not-shareable"
    copy = api.create(path, {"history": False})
    assert [event["data"] for event in domain_events(api, copy)] == [{"number": "7"}]


def test_the_general_routes_read_a_typed_record_but_do_not_write_it(acme):
    api, contract = acme.admin.api, Contract.objects.create(number="7")
    assert api.read(path_of(contract))["data"]["number"] == "7"
    for method, path in (
        ("PATCH", path_of(contract)),
        ("DELETE", path_of(contract)),
        ("POST", acme.url("/aggregates")),
    ):
        body = {"domain": "Contract", "data": {"number": "8"}}
        assert api.refused(400, method, path, body) == "typed-domain"


def test_bulk_writes_are_recorded(acme):
    one, two = Contract.objects.bulk_create([Contract(number="1"), Contract(number="2")])
    assert one.version == 1
    assert Contract.objects.filter(units=1).update(units=F("units") + 1) == 2
    two.is_final = True
    Contract.objects.bulk_update([one, two], ["is_final"])
    Contract.objects.update(margin="not shared")
    Contract.objects.bulk_create([Contract(number="1", units=9)], ignore_conflicts=True)
    assert (level(one), level(two)) == (["Created", "Updated"], ["Created", "Updated", "Updated"])
    assert [event.data for event in two.stream][1:] == [{"units": 2}, {"is_final": True}]


def test_what_django_writes_for_a_relation_is_recorded(acme):
    contract, country = Contract.objects.create(number="1"), Country.objects.create(name="Peru")
    country.contract_set.add(contract)
    country.delete()
    assert level(contract) == ["Created", "Updated", "Updated"]


def test_a_bulk_update_in_a_subtree_leaves_descendants_and_their_streams(cast):
    own, below = record_in(cast.acme), record_in(cast.labs)
    with subtree_scope(cast.acme.tenant):
        assert Aggregate.objects.update(data={"x": 1}) == 1
        assert (level(own), level(below)) == (["Created", "Updated"], ["Created"])


def test_writes_that_cannot_be_recorded_are_refused(acme):
    contract = Contract.objects.create(number="1")
    with nothing_changes():
        with pytest.raises(TypeError, match="version"):
            Contract.objects.update(version=9)
        with pytest.raises(TypeError, match="upsert"):
            Contract.objects.bulk_create([contract], update_conflicts=True)
        with pytest.raises(IntegrityError, match="never changed"), transaction.atomic():
            contract.stream.update(canonical_data="{}")
        with pytest.raises(Duplicate):
            Aggregate.objects.create(uuid=contract.uuid, domain="Note")


def test_a_stale_instance_and_a_partial_save_record_what_was_stored(acme):
    contract = Contract.objects.create(number="1")
    stale = Contract.objects.get()
    contract.units, contract.number = 5, "never saved"
    contract.save(update_fields=["units"])
    stale.is_final = True
    stale.save()
    stale.save()
    assert stale.version == 3
    assert level(contract) == ["Created", "Updated", "Updated"]
    assert contract.stream.last().data == {"units": 1, "is_final": True}


def test_raw_sql_is_caught_up_by_the_next_write_or_import(cast, acme):
    contract = Contract.objects.create(number="1")

    def behind_its_back():
        with connection.cursor() as cursor:
            cursor.execute("UPDATE testapp_contract SET units = units + 1")

    behind_its_back()
    Contract.objects.update(is_final=True)
    assert level(contract) == ["Created", "Replaced"]
    behind_its_back()
    copy = acme.admin.api.create(to_bridge(cast, contract))
    assert replayed(domain_events(acme.admin.api, copy))["units"] == copy["data"]["units"] == 3
    assert copy["version"] == copy["_originRef"]["sourceVersion"] == 3


def test_an_adopted_row_keeps_its_key_and_gets_its_stream_when_first_needed(cast, acme):
    (old,) = unfiltered_rows(Memo).bulk_create([Memo(subject="From before")])
    assert acme.admin.api.read(path_of(old))["version"] == 0
    copy = acme.admin.api.create(to_bridge(cast, old))
    assert copy["data"] == replayed(domain_events(acme.admin.api, copy)) == old.shared_state()
    Memo.objects.update(subject="Edited")
    assert level(old) == ["Created", "Shared", "Updated"]
    assert level(Memo.objects.create(subject="New")) == ["Created"]


def test_a_value_with_no_canonical_form_is_refused_when_written(acme):
    contract, record = Contract.objects.create(number="1", units=2**53 - 1), record_in(acme)
    contract.units += 1
    record.data = {"n": 2**53}
    with nothing_changes():
        for write in (contract.save, record.save, lambda: Contract.objects.update(units=2**53)):
            with pytest.raises(Invalid, match="whole number"):
                write()
    with pytest.raises(ValidationError, match="units"):
        contract.full_clean()


def test_deleting_a_record_by_any_path_deletes_its_stream(acme):
    customer = Customer.objects.create(slug="ann")
    Quote.objects.create(title="Pumps", customer=customer)
    Contract.objects.create(number="1")
    kept = record_in(acme)
    customer.delete()
    Contract.objects.all().delete()
    assert [event.aggregate_uuid for event in AggregateEvent.objects.all()] == [kept.uuid]


@isolate_apps("tests.testapp")
def test_system_checks_find_a_model_that_would_leak_or_drift():
    class Leaky(AggregateModel):
        shared_fields = ("title", "typo", "customer", "author", "scan", "version")
        permission_domain = "Secret"
        title = models.TextField()
        customer = TenantForeignKey(Customer, models.CASCADE, related_name="+")
        author = models.ForeignKey(get_user_model(), models.CASCADE, related_name="+")
        scan = models.FileField()
        plain = models.Manager()

        class Meta:
            app_label = "testapp"

    class Silent(AggregateModel):
        class Meta:
            app_label = "testapp"

    assert [error.id[-1] for error in errors_of(Leaky)] == list("1222234")
    assert [field.name for field in Leaky.shared_columns()] == ["title"]
    assert [error.id for error in errors_of(Silent)] == ["aggregates.E001"]
    assert check_aggregate_models() == []


SCALARS = (
    st.none() | st.booleans() | st.integers(0, 1) | st.floats(allow_nan=False, allow_infinity=False)
)
KEYS = st.sampled_from("abc")
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner), max_leaves=5
)


@examples(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(KEYS, VALUES), st.dictionaries(KEYS, VALUES))
def test_a_patch_is_found_for_any_patched_state_and_survives_storage(old, patch):
    new = merge(old, patch)
    read_back = json.loads(canonical(patch_between(old, new)), cls=Decoder)
    assert canonical(merge(old, read_back)) == canonical(new)


def test_a_state_that_no_patch_gives_is_recorded_whole(acme):
    record = record_in(acme, {"flag": 1})
    for record.data in ({"flag": True}, {"flag": None}):
        record.save()
    assert level(record) == ["Created", "Updated", "Replaced"]
