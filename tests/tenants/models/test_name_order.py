"""The test server's collation is C, under which Élan and every small letter come after Zenith."""

import re
from html import unescape
from io import StringIO

import pytest
from django.core.management import call_command
from django.db.models import Value

from tenants.admin.sub_tenants import Explorer
from tenants.hierarchy import descendants
from tenants.links import tenant_path
from tenants.models import Tenant
from tenants.models.folding import Folded, fold
from tenants.services import create_workspace
from tests.factories import OPERATOR, GroupFactory, ServiceFactory, TenantFactory

NAMES = ["Eagle", "Élan", "elk", "Fjord", "Łódź", "Øst", "Zenith"]


def in_order(text):
    return list(dict.fromkeys(re.findall(rf"\b(?:{'|'.join(NAMES)})\b", unescape(text))))


@pytest.mark.parametrize(
    ("make", "route", "page"),
    [
        (lambda tenant, name: TenantFactory(parent=tenant, name=name), "", "sub-tenants"),
        (GroupFactory, "/groups", "groups"),
        (ServiceFactory, "/identities", None),
        (lambda **given: create_workspace(actor=OPERATOR, **given), "/workspaces", "workspaces"),
    ],
    ids=["tenants", "groups", "identities", "workspaces"],
)
def test_names_are_in_the_order_of_a_dictionary(cast, make, route, page):
    for name in reversed(NAMES):
        make(tenant=cast.globex.tenant, name=name)
    admin, path = cast.globex.admin, cast.globex.url(route) if route else "/api/tenants"
    for term, expected in (("name", NAMES), ("-name", NAMES[::-1])):
        names = [item["name"] for item in admin.api.items(f"{path}?orderBy={term}")]
        assert [name for name in names if name in NAMES] == expected
    if page:
        response = admin.signed_in().get(tenant_path(cast.globex.pk, f"tenantry:{page}"))
        assert in_order(response.text) == NAMES


def test_the_tree_is_printed_in_that_order(db):
    for name in reversed(NAMES):
        TenantFactory(name=name)
    call_command("show_tree", stdout=(out := StringIO()))
    assert in_order(out.getvalue()) == NAMES


def test_namesakes_keep_their_own_subtrees_and_are_paged_one_by_one(cast, monkeypatch):
    for name in ("b", "a", "c"):
        office = TenantFactory(name=name, display_name="Office", parent=cast.globex.tenant)
        TenantFactory(name=f"{name}1", parent=office)
    assert [t.name for t in descendants(cast.globex.tenant)] == ["a", "a1", "b", "b1", "c", "c1"]
    monkeypatch.setattr(Explorer, "page_size", 1)
    client, seen = cast.globex.admin.signed_in(), []
    paths = [tenant_path(cast.globex.pk, "tenantry:sub-tenants") + "?"]
    while paths:
        text = unescape(client.get(paths[0] + "&part").text)
        seen += re.findall(r'title="(\w)"', text)
        paths = re.findall(r'href="([^"]+)" data-more', text)
    assert seen == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("text", "folded"),
    [
        ("ÆRØ Straße", "aero strasse"),
        ("İSTANBUL Đà Nẵng", "istanbul da nang"),
        ("ΆΡΓΟΣ Ёлка", "αργοσ елка"),  # noqa: RUF001
        ("\ufb01\u200bn 東京", "fin 東京"),
    ],
)
def test_the_database_and_python_fold_alike(db, text, folded):
    assert Tenant.objects.values_list(Folded(Value(text)), flat=True)[0] == fold(text) == folded
