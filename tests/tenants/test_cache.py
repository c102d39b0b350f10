import pytest
from asgiref.sync import async_to_sync
from django.core.cache import cache, caches
from django.template import engines
from django.views.decorators.cache import cache_page

from tenants.cache import tenant_cache
from tenants.isolation import NoTenantScope, subtree_scope, tenant_scope, unscoped
from tenants.services.lifecycle import delete_tenant
from tests.factories import OPERATOR

from .view_project import listed, reading, titles, with_orders


@pytest.fixture
def cast(cast):
    return with_orders(cast)


@pytest.fixture(autouse=True)
def _tenant_alias(settings):
    entry = {"BACKEND": "tenants.cache.TenantCache", "LOCATION": "default", "KEY_PREFIX": "t"}
    settings.CACHES = {**settings.CACHES, "tenant": entry}


def test_one_key_holds_a_value_for_each_tenant(cast):
    acme, globex = tenant_scope(cast.acme.pk), tenant_scope(cast.globex.pk)
    cache.set("plan", "shared")
    with acme:
        assert tenant_cache.get("plan") is None
        tenant_cache.set_many({"plan": "pro", "seats": 1, "a key\n" * 100: "odd"})
    with globex:
        assert tenant_cache.add("plan", "free")
        assert not tenant_cache.add("plan", "other")
        assert not tenant_cache.delete("seats")
        assert tenant_cache.get("plan", version=2) is None
    with acme:
        assert async_to_sync(tenant_cache.aincr)("seats") == tenant_cache.incr("seats", 0) == 2
        assert async_to_sync(tenant_cache.aget)("plan") == "pro"
        assert tenant_cache.touch("seats", -1)
        assert tenant_cache.get_many(["plan", "seats"]) == {"plan": "pro"}
        tenant_cache.clear()
        assert "plan" not in tenant_cache
    assert (globex(tenant_cache.get)("plan"), cache.get("plan")) == ("free", "shared")


def test_the_cache_needs_one_tenant(db):
    for use in (tenant_cache.get, tenant_cache.delete, lambda key: tenant_cache.set(key, 1)):
        for call in (use, unscoped(reason="a test")(use)):
            with pytest.raises(NoTenantScope, match="tenant cache"):
                call("plan")


def test_what_a_subtree_scope_computes_is_never_kept(cast):
    alone = tenant_scope(cast.acme.pk)
    alone(tenant_cache.set)("total", 1)
    with subtree_scope(cast.acme.pk):
        assert [tenant_cache.get_or_set("total", n) for n in (2, 3)] == [2, 3]
        assert alone(tenant_cache.get)("total") == 1
        tenant_cache.set("total", 4)
    assert alone(tenant_cache.get)("total") is None


def test_template_fragments_and_pages_are_cached_by_tenant(cast, rf):
    source = '{% load cache %}{% cache 60 name using="tenant" %}{{ name }}{% endcache %}'
    render = engines["django"].from_string(source).render
    calls = []
    view = reading(cache_page(60, cache="tenant")(lambda r: calls.append(r) or titles(r)))
    for attempt in ("first", "second"):
        for org in (cast.acme, cast.globex):
            name = org.tenant.name
            assert tenant_scope(org.pk)(render)({"name": name + attempt}) == f"{name}first"
            request = rf.get("/orders")
            request.user = org.admin.account.user
            assert listed(view(request, tenant_uuid=org.pk)) == [name]
    assert len(calls) == 2


def test_a_deleted_tenants_entries_are_forgotten(cast, django_capture_on_commit_callbacks):
    both = (tenant_cache, caches["tenant"])
    for org in (cast.labs, cast.acme):
        for each in both:
            tenant_scope(org.pk)(each.set)("plan", "pro", None)
    with django_capture_on_commit_callbacks(execute=True):
        delete_tenant(actor=OPERATOR, tenant=cast.labs.pk, confirm="Acme Labs")
    for org, left in ((cast.labs, None), (cast.acme, "pro")):
        assert [tenant_scope(org.pk)(each.get)("plan") for each in both] == [left, left]
