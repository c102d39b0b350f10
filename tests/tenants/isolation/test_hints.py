"""The condition that the compiler adds for the planner changes no answer."""

import json

import pytest
from django.db import transaction
from django.db.models import (
    Count,
    Exists,
    F,
    FilteredRelation,
    Max,
    OuterRef,
    Prefetch,
    Q,
    Subquery,
    Sum,
    Window,
)
from django.db.models.functions import Coalesce, RowNumber

from tenants.isolation import subtree_scope, tenant_scope
from tenants.isolation.scopes import Scope
from tenants.models import Tenant
from tests.testapp.models import Country, Customer, Label, Office, Order, OrderLine, RushOrder

from .companies import found, sql
from .databases import connected
from .test_reading import READS

orders, lines, countries = Order.objects, OrderLine.objects, Country.objects
its_lines = lines.filter(order=OuterRef("pk"))
first_text = Subquery(its_lines.order_by("pk").values("text")[:1])
rank = Window(RowNumber(), partition_by="total", order_by="title")
QUERIES = {
    "outer join": lambda: orders.values_list("title", "customer__slug", "lines__text"),
    "no match": lambda: orders.filter(lines=None),
    "there and back": lambda: orders.values_list("title", "customer__order__title"),
    "child or not": lambda: orders.values_list("title", "rushorder__hours"),
    "child and parent": lambda: RushOrder.objects.select_related("customer"),
    "filtered relation": lambda: orders.annotate(
        own=FilteredRelation("lines", condition=Q(lines__text="acme"))
    ).values_list("title", "own__text"),
    "exclude twice": lambda: orders.exclude(labels__name="acme").exclude(lines__label__name="x"),
    "exclude by itself": lambda: orders.exclude(customer__order__title=F("title")),
    "exclude the unmatched": lambda: Customer.objects.exclude(order__lines__isnull=True),
    "xor": lambda: orders.filter(Q(total=5) ^ Q(title__startswith="acme")),
    "everything": lambda: orders.exclude(pk__in=[]),
    "nothing": lambda: [orders.filter(pk__in=[]).aggregate(n=Coalesce(Max("total"), 0))],
    "or of slices": lambda: orders.order_by("pk")[:1] | orders.order_by("-pk")[:1],
    "union of slices": lambda: orders.order_by("pk")[:1].union(orders.order_by("-pk")[:2]),
    "difference": lambda: orders.difference(orders.filter(total=5)).order_by("title")[:9],
    "intersection": lambda: [orders.intersection(orders.filter(total=5)).count()],
    "in a union": lambda: lines.filter(
        order__in=orders.values("pk").union(RushOrder.objects.values("pk"))
    ),
    "not in": lambda: orders.exclude(pk__in=orders.filter(total=5)),
    "nested": lambda: orders.filter(
        ~Exists(its_lines.filter(Exists(orders.filter(pk=OuterRef(OuterRef("pk"))))))
    ),
    "grouped by a subquery": lambda: orders.values(text=first_text).annotate(n=Count("pk")),
    "sum of subqueries": lambda: [
        orders.annotate(n=Subquery(its_lines.values("pk")[:1])).aggregate(Sum("n"))
    ],
    "largest of counts": lambda: [orders.annotate(n=Count("lines")).aggregate(Max("n"))],
    "having or": lambda: orders.annotate(n=Count("lines")).filter(Q(n=1) | Q(total=5)),
    "window alone": lambda: orders.annotate(rank=rank).filter(rank=1),
    "window, where and having": lambda: orders.annotate(rank=rank, n=Count("lines")).filter(
        rank__lt=3, n=1, total=10
    ),
    "window and having": lambda: orders.annotate(rank=rank, n=Count("lines")).filter(rank=1, n=0),
    "window in a subquery": lambda: lines.filter(
        order__in=orders.annotate(rank=rank).filter(rank=1).values("pk")
    ),
    "count of a window": lambda: [orders.annotate(rank=rank).filter(rank=1).count()],
    "sliced prefetch": lambda: [
        (order.some_lines, order.some_labels)
        for order in orders.prefetch_related(
            Prefetch("lines", lines.order_by("pk")[:1], "some_lines"),
            Prefetch("labels", Label.objects.order_by("pk")[:1], "some_labels"),
        )
    ],
    "distinct": lambda: [orders.values("total").distinct().count()],
    "distinct on": lambda: orders.order_by("total", "title").distinct("total"),
    "distinct, ordered by a subquery": lambda: orders.distinct().order_by(first_text),
    "distinct on a subquery": lambda: (
        orders.annotate(text=first_text).order_by("text", "pk").distinct("text")
    ),
    "grouped, ordered by a subquery": lambda: (
        orders.values(text=first_text).annotate(n=Count("pk")).order_by(Coalesce("text", "text"))
    ),
    "extra": lambda: orders.extra(
        select={"n": "%s"}, select_params=[1], where=["total = %s OR title LIKE '%%x'"], params=[5]
    ).values_list("title", "n"),
    "extra table": lambda: orders.extra(tables=["testapp_label"]),
    "locked": lambda: orders.select_for_update(),
    "locked in a join": lambda: orders.select_related("customer").select_for_update(
        of=["self"], skip_locked=True
    )[:9],
    "explained": lambda: json.loads(orders.explain(format="json"))[0].keys(),
    "update across a join": lambda: [orders.filter(lines__text__gt="").update(total=1)],
    "update from a subquery": lambda: [
        orders.update(total=Subquery(orders.order_by("-pk").values("pk")[:1])),
        *orders.values_list("title", "total"),
    ],
    "update of a child": lambda: [RushOrder.objects.filter(total=5).update(total=6, hours=1)],
    "delete across a join": lambda: [
        lines.filter(order__customer__slug__gt="")._raw_delete("default")
    ],
    "delete by a subquery": lambda: [
        Office.serves.through.objects.filter(office__in=Office.objects.all()).delete()
    ],
}
ODD_TABLES = """
class Plain(TenantModel):
    parent = TenantForeignKey("self", models.CASCADE, null=True)
    ancestor_id = models.IntegerField(default=1)
    descendant_id = models.IntegerField(default=1)

    class Meta:
        db_table = "Odd name-1"

class Proxy(Plain):
    class Meta:
        proxy = True

class Quoted(TenantModel):
    class Meta:
        db_table = '"Quoted"'

class Shared(models.Model):
    pass

class Owned(Shared, TenantModel):
    pass
"""


def answers(questions, scope):
    """Each question is asked in a transaction that is rolled back."""
    given = {}
    for name, ask in questions.items():
        with scope, transaction.atomic():
            given[name] = sorted(map(repr, ask()))
            transaction.set_rollback(True)
    return given


def assert_unchanged(questions, scope):
    policy_alone = Scope(scope.setting)
    assert answers(questions, scope) == answers(questions, policy_alone)


def scopes_of(root):
    return [
        tenant_scope(root),
        subtree_scope(root),
        subtree_scope(root, barriers="none"),
        subtree_scope(root, statuses=["active"]),
    ]


@pytest.mark.parametrize("server_side_binding", [False, True])
def test_any_query_answers_as_under_the_policy_alone(live, server_side_binding):
    reads = {name: lambda read=read: [read()] for name, (read, _) in READS.items()}
    del reads["subquery from shared"], reads["prefetch from shared"]  # they expect one office
    with connected(OPTIONS={"server_side_binding": server_side_binding}), transaction.atomic():
        below = [found(name, parent=live.acme.tenant) for name in ("open", "fenced", "paused")]
        Tenant.objects.filter(pk=below[1].uuid).update(self_managed=True)
        Tenant.objects.filter(pk=below[2].uuid).update(status="suspended")
        chile = countries.create(name="Chile")
        for company in (live.acme, live.globex, *below):
            with company.scope:
                Office.objects.create(country=chile, city=company.label.name).serves.add(chile)
        for scope in scopes_of(live.acme.uuid):
            with scope:
                assert str(live.acme.uuid) in str(orders.all().query)
            assert_unchanged(QUERIES | reads, scope)
        transaction.set_rollback(True)


def test_whatever_the_table_is_called_or_inherits(scratch):
    app = scratch.evolve(ODD_TABLES)
    sql("CREATE SCHEMA other")
    sql("CREATE TABLE other.notes (id serial PRIMARY KEY, tenant_id uuid)")
    sql("SELECT tenantry_guard('other.notes')")
    elsewhere = scratch.define(
        "".join(
            f"class Note{n}(TenantModel):\n    class Meta: managed, db_table = False, {table!r}\n"
            for n, table in enumerate(['"other"."notes"', 'other"."notes'])
        )
    )
    models = [app.Plain, app.Proxy, app.Quoted, app.Owned, elsewhere.Note0, elsewhere.Note1]
    for scope in (scratch.a, scratch.b):
        with scope:
            for model in models:
                model.objects.create()
    questions = {}
    for model in models:
        rows = model.objects.values_list("pk")
        questions |= {
            (model, "all"): rows.all,
            (model, "page"): rows.order_by("pk")[:5].all,
            (model, "in itself"): rows.filter(pk__in=rows).all,
        }
    for scope in scopes_of(scratch.a.tenant_uuid):
        assert all(answers(questions, scope).values())
        assert_unchanged(questions, scope)
