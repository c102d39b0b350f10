"""dumpdata, loaddata and django.core.serializers, where two tenants use the same keys."""

import json
from types import SimpleNamespace

import pytest
from django.core import serializers
from django.core.serializers import json as stock_json
from django.core.serializers.base import DeserializationError

from tenants.isolation import NoTenantScope, WrongTenant, subtree_scope, unscoped
from tenants.isolation.serializers import install
from tenants.models import Tenant

from .companies import refused
from .scratch import command

EVERYWHERE = unscoped(reason="a test")
NATURAL = ("--natural-primary", "--natural-foreign")
OWNED = ("scratch.Shelf", "scratch.Freezer", "scratch.Book", "scratch.Ticket")
every_format = pytest.mark.parametrize("format", ["json", "jsonl", "xml", "yaml"])


@pytest.fixture(autouse=True)
def _rows(shop):
    for name, scope in (("a", shop.a), ("b", shop.b)):
        with scope:
            main = shop.Shelf.objects.create(code="main", note=name)
            cold = shop.Freezer.objects.create(code="cold", note=name, spare=main)
            shop.Book.objects.create(title=name, shelf=main).also_on.add(cold)
            shop.Ticket.objects.create(number=1, title=name)


@pytest.fixture
def load(tmp_path):
    def load(text, format="json", more=()):
        paths = {tmp_path / f"{n}.{format}": each for n, each in enumerate([text, *more])}
        for path, each in paths.items():
            path.write_text(each)
        command("loaddata", *map(str, paths))

    return load


def contents(shop, scope):
    with scope:
        return [
            set(shop.Shelf.objects.values_list("code", "note")),
            set(shop.Freezer.objects.values_list("code", "note", "spare__code", "spare__note")),
            set(shop.Book.objects.values_list("title", "shelf__note", "also_on__note")),
            set(shop.Ticket.objects.values_list("number", "title")),
        ]


def both(shop):
    return contents(shop, shop.a), contents(shop, shop.b)


def empty(shop, scope):
    with scope:
        shop.Shelf.objects.all().delete()
        shop.Ticket.objects.all().delete()


def record(model, pk=None, **fields):
    return json.dumps([{"model": f"scratch.{model}", "pk": pk, "fields": fields}], default=str)


@every_format
@pytest.mark.parametrize("in_scope", [False, True], ids=["plain", "in_tenant"])
def test_one_tenants_natural_keys_resolve_in_that_tenant(shop, load, format, in_scope):
    before = both(shop)
    dumped = shop.a(command)("dumpdata", *OWNED, *NATURAL, format=format)
    empty(shop, shop.a)
    for _ in ("into an empty tenant", "over its own rows"):
        (shop.a(load) if in_scope else load)(dumped, format)
        assert both(shop) == before


@every_format
@pytest.mark.parametrize("options", [(), NATURAL[1:], NATURAL], ids=["plain", "foreign", "both"])
def test_every_tenants_rows_come_back_from_one_dump(shop, load, format, options):
    before, dumped = both(shop), command("dumpdata", *OWNED, *options, format=format)
    empty(shop, EVERYWHERE)
    load(dumped, format)
    assert both(shop) == before


def test_a_forward_reference_waits_for_its_own_tenants_row(shop, load):
    before = both(shop)
    rows = json.loads(shop.a(command)("dumpdata", *OWNED, *NATURAL))
    empty(shop, shop.a)
    load(json.dumps(sorted(rows, key=lambda row: row["model"] != "scratch.book")))
    assert both(shop) == before


@pytest.mark.parametrize("format", ["python", "json", "xml"])
def test_deserialize_resolves_keys_in_each_rows_tenant(shop, format):
    before = both(shop)
    with shop.a:
        shelves = shop.Shelf.objects.filter(code="main")
        dumped = serializers.serialize(format, shelves, use_natural_primary_keys=True)
    empty(shop, shop.a)
    with EVERYWHERE:
        [read] = serializers.deserialize(format, dumped)
        read.save()
    assert contents(shop, shop.a)[0] == {("main", "a")}
    assert contents(shop, shop.b) == before[1]


def test_naming_a_tenant_in_a_record_opens_no_scope(shop):
    text = record("book", tenant=shop.b.tenant_uuid, title="new", _order=0)
    [read] = serializers.deserialize("json", text)
    refused(NoTenantScope, read.save)
    refused(WrongTenant, shop.a(read.save))
    shop.b(read.save)()
    assert shop.b(shop.Book.objects.count)() == 2


def test_in_a_subtree_a_key_does_not_mean_a_descendants_row(shop, load):
    parent = Tenant.objects.get(pk=shop.b.tenant_uuid).parent_id
    before = both(shop)
    with subtree_scope(parent):
        load(record("shelf", code="main", note="parent"))
        assert shop.Shelf.objects.get(tenant=parent).note == "parent"
    assert both(shop) == before


@pytest.mark.parametrize("in_scope", [False, True], ids=["plain", "in_tenant"])
def test_a_primary_key_of_another_tenants_row_is_refused(shop, load, in_scope):
    def load_over(scope):
        pk = scope(shop.Book.objects.get)().pk
        text = record("book", pk, tenant=shop.a.tenant_uuid, title="loaded", _order=0)
        (shop.a(load) if in_scope else load)(text)

    before = contents(shop, shop.b)
    refused(WrongTenant, lambda: load_over(shop.b), match="belongs to another tenant")
    load_over(shop.a)
    assert shop.a(shop.Book.objects.get)().title == "loaded"
    assert contents(shop, shop.b) == before


def test_a_format_of_the_projects_own_cannot_take_over_a_row_either(shop):
    shop.a(shop.Shelf.objects.all().delete)()
    with EVERYWHERE:
        [read] = stock_json.Deserializer(record("shelf", tenant=shop.a.tenant_uuid, code="main"))
        refused(WrongTenant, read.save, match="belongs to another tenant")


def test_a_composite_key_cannot_send_a_record_to_another_tenant_than_it_names(shop, load):
    [ticket] = json.loads(shop.b(command)("dumpdata", "scratch.Ticket"))
    before = contents(shop, shop.b)
    ticket["fields"] |= {"tenant": str(shop.a.tenant_uuid), "title": "copied"}
    refused(WrongTenant, lambda: load(json.dumps([ticket])))
    ticket["pk"][0] = ticket["fields"]["tenant"]
    load(json.dumps([ticket]))
    assert (contents(shop, shop.a)[3], contents(shop, shop.b)) == ({(1, "copied")}, before)


def test_a_format_that_the_project_only_writes_stays_as_it_is(monkeypatch):
    own = SimpleNamespace(Serializer=stock_json.Serializer)
    monkeypatch.setitem(serializers._serializers, "json", own)
    install()
    assert serializers.get_serializer("json") is stock_json.Serializer


@pytest.mark.parametrize("files", [1, 2])
def test_a_child_that_names_no_tenant_follows_a_parent_of_the_same_load(shop, load, files):
    """As release 0.1.0 dumped it."""
    shop.a(shop.Freezer.objects.all().delete)()
    cold, new = (record("shelf", tenant=shop.a.tenant_uuid, code=code) for code in ("cold", "new"))

    def with_child(parent, code):
        child = record("freezer", shelf_ptr=[code])
        texts = [parent, child] if files == 2 else [f"{parent[:-1]}, {child[1:]}"]
        load(texts[0], more=texts[1:])

    before = contents(shop, shop.b)
    for parent in (cold, new):  # "cold" is in both tenants, and then only in the other
        refused(DeserializationError, lambda p=parent: with_child(p, "cold"), match="any tenant's")
    with_child(new, "new")
    assert shop.a(shop.Freezer.objects.get)().code == "new"
    assert contents(shop, shop.b) == before


def test_a_record_with_no_tenant_needs_a_tenants_scope(shop, load):
    empty(shop, shop.a)
    text, before = record("shelf", code="main", note="loaded"), contents(shop, shop.b)
    refused(WrongTenant, lambda: load(text), match="must name its tenant")
    shop.a(load)(text)
    assert (contents(shop, shop.a)[0], contents(shop, shop.b)) == ({("main", "loaded")}, before)


def test_a_child_that_names_no_tenant_follows_its_parents_primary_key(shop, load):
    cold = shop.a(shop.Freezer.objects.get)()
    load(record("freezer", cold.pk, spare=["cold"]))
    assert contents(shop, shop.a)[1] == {("cold", "a", "cold", "a")}
    by_key = record("freezer", shelf_ptr=["cold"])
    refused(DeserializationError, lambda: load(by_key), match="could mean any tenant's row")


@pytest.fixture
def mall(shop):
    mall = shop.Mall.objects.create()
    for scope in (shop.a, shop.b):
        with scope:
            mall.shelves.add(shop.Shelf.objects.get(code="main"))
            mall.bins.add(shop.Bin.objects.create(code="main"))
    return mall


@pytest.mark.parametrize("own_format", [False, True], ids=["ours", "the project's"])
def test_a_shared_row_in_one_tenants_dump_keeps_the_links_of_others(
    shop, load, mall, monkeypatch, own_format
):
    if own_format:
        monkeypatch.setitem(serializers._serializers, "json", stock_json)
    dumped = shop.a(command)("dumpdata", "scratch.Mall", "scratch.Bin", *OWNED)
    empty(shop, shop.a)
    shop.a(mall.shelves.add)(shop.a(shop.Shelf.objects.create)(code="later"))
    load(dumped)
    with EVERYWHERE:
        assert set(mall.shelves.values_list("code", "note")) == {("main", "a"), ("main", "b")}


@pytest.mark.parametrize("format", ["json", "xml"])
def test_a_shared_rows_natural_key_must_tell_its_tenant(shop, load, mall, format):
    dumped = shop.a(command)("dumpdata", "scratch.Mall", *NATURAL, format=format)
    refused(DeserializationError, lambda: load(dumped, format), match="in 'shelves'")
    shop.a(load)(dumped, format)

    EVERYWHERE(mall.shelves.clear)()
    dumped = command("dumpdata", "scratch.Mall", *NATURAL, format=format)
    EVERYWHERE(mall.bins.clear)()
    load(dumped, format)
    assert (shop.a(mall.bins.count)(), shop.b(mall.bins.count)()) == (1, 1)


def test_a_tenants_name_or_a_value_unique_across_tenants_tells_the_tenant_too(shop, load):
    mall = shop.Mall.objects.create()
    for name, scope in (("a", shop.a), ("b", shop.b)):
        with scope:
            mall.crates.add(shop.Crate.objects.create(code="main"))
            mall.sites.add(shop.Site.objects.create(host=name, alias=name))
    dumped = command("dumpdata", "scratch.Mall", *NATURAL)
    shop.Mall.objects.all().delete()
    load(dumped)
    for scope in (shop.a, shop.b):
        assert (scope(mall.crates.count)(), scope(mall.sites.count)()) == (1, 1)
