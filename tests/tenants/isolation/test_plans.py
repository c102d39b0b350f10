"""A small tenant in a large table is found by index, whatever else the query asks."""

import json

import pytest

from tenants.isolation import subtree_scope, unscoped

from .companies import sql

NOTE = """
class Note(TenantModel):
    text = models.TextField()
    details = models.JSONField()
"""
FILL = """
    INSERT INTO scratch_note (tenant_id, text, details)
    SELECT uuid, 'note', '{"plan": "pro"}' FROM generate_series(1, 50), tenants_tenant
"""


@pytest.fixture
def notes(scratch):
    notes = scratch.evolve(NOTE).Note.objects
    tenant = notes.model.tenant.field.related_model
    tenant.objects.bulk_create(tenant(name=n, name_key=n) for n in range(400))
    with unscoped(reason="a test"):
        sql(FILL)
        sql("ANALYZE scratch_note")
    return notes


def steps(plan):
    yield plan
    for child in plan.get("Plans", ()):
        yield from steps(child)


def explain(query):
    if isinstance(query, str):
        [[explained]] = sql(f"EXPLAIN (FORMAT JSON) {query}")
    else:
        [explained] = json.loads(query.explain(format="json"))
    return list(steps(explained["Plan"]))


def test_a_tenants_queries_start_from_a_tenant_index_condition(scratch, notes):
    with scratch.a:
        for query in (
            notes.all(),
            notes.filter(text__contains="ot"),
            notes.filter(text__iexact="NOTE"),
            notes.filter(details__contains={"plan": "pro"}),
            notes.filter(details__plan="pro"),
            "SELECT * FROM scratch_note WHERE lower(text) LIKE '%ot%'",
            "UPDATE scratch_note SET text = ''",
            "DELETE FROM scratch_note",
        ):
            plan = explain(query)
            assert any("tenant_id" in step.get("Index Cond", "") for step in plan), plan
        first_page = explain(notes.order_by("-pk")[:5])
    assert "Sort" not in [step["Node Type"] for step in first_page]
    assert any("tenant_id" in step.get("Index Cond", "") for step in first_page)


def test_a_small_subtree_does_not_read_the_whole_table(scratch, notes):
    sql("ANALYZE tenants_closure")
    with subtree_scope(scratch.a.tenant_uuid):
        for query in (notes.all(), notes.order_by("-pk")[:5], notes.select_related("tenant")):
            [explained] = json.loads(query.explain(format="json", analyze=True))
            discarded = [step.get("Rows Removed by Filter", 0) for step in steps(explained["Plan"])]
            assert max(discarded) < 500, explained
