import pickle

import pytest
from django.db import DataError, transaction
from django.db.models import Count, Exists, F, OuterRef, Prefetch, Subquery, Sum, Window
from django.db.models.functions import Cast, RowNumber

from tenants.isolation import NoTenantScope, unscoped
from tenants.models import Tenant
from tests.testapp.models import Country, Customer, Label, Office, Order, OrderLine, RushOrder

from .companies import ACME, GLOBEX, sql, titles

Link = Order.labels.through
orders, countries = Order.objects, Country.objects
mine = Office.objects.filter(country=OuterRef("pk"))

# Each of these reads rows of both tenants when nothing keeps them apart. The value is Acme's.
READS = {
    "all": (lambda: titles(), ACME),
    "base manager": (lambda: titles(Order._base_manager.all()), ACME),
    "iterator": (lambda: titles(orders.iterator(chunk_size=1)), ACME),
    "values": (lambda: sorted(orders.values_list("title", flat=True)), ACME),
    "last": (lambda: orders.last().title, "acme rush"),
    "count": (lambda: orders.count(), 2),
    "exists": (lambda: orders.filter(title="globex").exists(), False),
    "sum": (lambda: orders.aggregate(sum=Sum("total"))["sum"], 15),
    "sum of a slice": (lambda: orders.all()[:9].aggregate(sum=Sum("total"))["sum"], 15),
    "having": (lambda: titles(orders.annotate(n=Count("lines")).filter(n=1)), ["acme"]),
    "window": (
        lambda: titles(orders.annotate(n=Window(RowNumber(), order_by="-title")).filter(n=1)),
        ["acme rush"],
    ),
    "exclude across a join": (lambda: titles(orders.exclude(lines__text="acme")), ["acme rush"]),
    "or": (lambda: titles(orders.filter(total=5) | orders.filter(lines__text="globex")), ACME[1:]),
    "union": (lambda: titles(orders.filter(total=5).union(orders.filter(total=10))), ACME),
    "join table": (lambda: [link.label.name for link in Link.objects.all()], ["acme"]),
    "multi-table child": (lambda: titles(RushOrder.objects.all()), ["acme rush"]),
    "child's own table": (lambda: list(RushOrder.objects.values_list("hours")), [(24,)]),
    "join from shared": (lambda: list(countries.values_list("offices__city")), [("acme",)]),
    "filter from shared": (lambda: countries.filter(offices__city="globex").count(), 0),
    "exclude from shared": (lambda: countries.exclude(offices__city="globex").count(), 1),
    "order from shared": (lambda: len(countries.order_by("offices__city")), 1),
    "annotate from shared": (lambda: countries.annotate(n=Count("offices")).get().n, 1),
    "aggregate from shared": (lambda: countries.aggregate(n=Count("offices"))["n"], 1),
    "exists from shared": (lambda: len(countries.filter(Exists(mine.filter(city="globex")))), 0),
    "subquery from shared": (
        lambda: countries.annotate(city=Subquery(mine.values("city"))).get().city,
        "acme",
    ),
    "in from shared": (lambda: len(Tenant.objects.filter(pk__in=orders.values("tenant"))), 1),
    "union from shared": (
        lambda: sorted(countries.values_list("name").union(Office.objects.values_list("city"))),
        [("Chile",), ("acme",)],
    ),
    "prefetch from shared": (
        lambda: [o.city for o in countries.prefetch_related("offices").get().offices.all()],
        ["acme"],
    ),
    "many-to-many from shared": (lambda: countries.get().served_by.count(), 1),
    "extra table": (lambda: len(countries.extra(tables=["testapp_office"])), 1),
    "update from shared": (lambda: countries.filter(offices__city="globex").update(name="x"), 0),
}


@pytest.fixture
def chile(acme, globex):
    country = Country.objects.create(name="Chile")
    for company in (acme, globex):
        with company.scope:
            Office.objects.create(country=country, city=company.label.name).serves.add(country)
    return country


def test_every_kind_of_query_reads_one_tenant(acme, chile):
    with acme.scope:
        found = {name: read() for name, (read, _) in READS.items()}
    assert found == {name: expected for name, (_, expected) in READS.items()}


def test_every_kind_of_query_is_an_error_with_no_scope(chile):
    answered = {}
    for name, (read, _) in READS.items():
        try:
            with transaction.atomic():
                answered[name] = read()
        except NoTenantScope:
            pass
    assert answered == {}


def test_the_error_names_the_model_and_the_remedy(db):
    with pytest.raises(NoTenantScope, match=r"testapp\.Order belongs to tenants.*tenant_scope"):
        list(Order.objects.all())


def test_what_touches_no_tenants_rows_needs_no_scope(chile):
    assert Country.objects.get() == chile
    assert list(Order.objects.none()) == []
    assert Order.objects.filter(pk__in=[]).count() == 0
    assert "testapp_order" in str(Order.objects.all().query)


def test_unscoped_reads_every_tenant(acme, globex):
    with unscoped(reason="a test"):
        assert titles() == sql() == ACME + GLOBEX


def test_raw_sql_is_held_to_the_scope_in_every_table(acme, globex):
    for model in (Customer, Label, Order, OrderLine, RushOrder, Link):
        owners = f"SELECT DISTINCT tenant_id FROM {model._meta.db_table}"
        with acme.scope:
            assert sql(owners) == [acme.uuid]
        assert sql(owners) == []
    with globex.scope:
        assert titles(Order.objects.raw("SELECT * FROM testapp_order")) == GLOBEX


def test_a_queryset_takes_the_scope_in_which_it_runs(acme, globex):
    with acme.scope:
        built = Order.objects.filter(total__gt=0)
    with pytest.raises(NoTenantScope):
        list(built)
    with globex.scope:
        assert titles(built) == GLOBEX


def test_fetched_rows_stay_with_the_scope_that_fetched_them(
    acme, globex, django_assert_num_queries
):
    kept = Order.objects.prefetch_related("lines").order_by("title")
    with acme.scope, django_assert_num_queries(2):
        assert titles(kept) == titles(kept) == titles(pickle.loads(pickle.dumps(kept))) == ACME
    for read in (list, len, bool, lambda rows: rows[0], lambda rows: rows.count()):
        with pytest.raises(NoTenantScope):
            read(kept)
    with globex.scope, django_assert_num_queries(2):
        assert [line.text for order in kept for line in order.lines.all()] == ["globex"]
    with unscoped(reason="a test"):
        assert titles(kept) == ACME + GLOBEX
    with acme.scope:
        assert titles(kept) == ACME


@pytest.mark.parametrize("lookup", ["offices", Prefetch("offices", Office.objects.all())])
def test_prefetched_rows_follow_their_instance_but_not_into_another_tenant(
    acme, globex, chile, lookup
):
    with acme.scope:
        country = Country.objects.prefetch_related(lookup).get()
    assert [office.city for office in country.offices.all()] == ["acme"]
    with globex.scope:
        assert [office.city for office in country.offices.all()] == ["globex"]


def test_another_tenants_row_reads_as_a_missing_one(acme, globex):
    with acme.scope:
        assert Order.objects.get(pk=acme.order.pk) == acme.order
        assert not Order.objects.filter(tenant=globex.tenant)
        assert not globex.order.labels.all()
        with pytest.raises(Order.DoesNotExist):
            globex.order.refresh_from_db()


def test_a_failing_expression_never_meets_another_tenants_value(acme, globex):
    number = Order._meta.get_field("total")
    with globex.scope:
        Order.objects.update(title="7")
        assert len(Order.objects.annotate(n=Cast(F("title"), number)).filter(n=7)) == 2
        assert sql("SELECT count(*) FROM testapp_order WHERE title::int = 7") == [2]
        assert sql("UPDATE testapp_order SET total = 1 WHERE title::int = 7") == 2
    with acme.scope, pytest.raises(DataError, match="acme"):
        sql("SELECT count(*) FROM testapp_order WHERE title::int = 7")
