"""References to more rows than a drop-down or a filter's menu should load."""

from types import ModuleType
from unittest.mock import patch

import pytest
from django.contrib import admin
from django.urls import path

from tenants.admin import TenantScopedAdmin, site
from tenants.admin.base.extensions import pages
from tenants.admin.model_admin.widgets import MAX_CHOICES
from tenants.isolation import tenant_scope
from tenants.links import tenant_path
from tenants.models import Workspace
from tests.effects import nothing_changes
from tests.testapp.admin import CustomerAdmin, OrderAdmin
from tests.testapp.models import Customer, Label, Order

from .test_model_admin import at, holder, make, posted, stored

FILTERS = [
    "customer",
    "customer__slug",
    ("customer", admin.RelatedFieldListFilter),
    ("customer", admin.RelatedOnlyFieldListFilter),
]


def customers_with_orders(org, count=MAX_CHOICES + 50):
    with tenant_scope(org.tenant):
        rows = Customer.objects.bulk_create(Customer(slug=f"buyer-{n:05}") for n in range(count))
        Order.objects.bulk_create(Order(title=f"Order {row.pk}", customer=row) for row in rows)
    return rows


def menu(response):
    (found,) = response.context["cl"].menus()
    return {str(choice["display"]): choice["query_string"] for choice in found["choices"]}


@pytest.fixture(autouse=True)
def plain_drop_down(monkeypatch):
    monkeypatch.setattr(OrderAdmin, "autocomplete_fields", [])


def test_a_drop_down_becomes_a_search_in_the_tenant_that_outgrows_it(cast):
    last = customers_with_orders(cast.acme, MAX_CHOICES + 1)[-1]
    customers_with_orders(cast.decoy, MAX_CHOICES)
    assert cast.decoy.admin.signed_in().get(at(cast.decoy, "add")).text.count("buyer-") == 200

    client = cast.acme.member.signed_in()
    search = tenant_path(cast.acme.pk, "tenantry:autocomplete")
    form = client.get(at(cast.acme, "add"), {"customer": last.pk}).text
    assert form.count("buyer-") == 1
    assert f'data-ajax--url="{search}"' in form
    assert "admin/js/autocomplete.js" in form
    asked = {"app_label": "testapp", "model_name": "order", "field_name": "customer"}
    found = client.get(search, {**asked, "term": "buyer-00007"}).json()["results"]
    assert [int(each["id"]) for each in found] == [stored(cast.acme, "pk", model=Customer)[7]]
    client.post(at(cast.acme, "add"), posted(customer=last.pk))
    assert stored(cast.acme, "title", "customer")[-1] == ("Anvils", last.pk)


@patch.dict(pages)
def test_so_do_a_choice_of_several_and_an_inlines(cast, monkeypatch, settings):
    searchable = type("LabelAdmin", (TenantScopedAdmin,), {"search_fields": ["name"]})
    monkeypatch.setitem(site._registry, Label, searchable(Label, site))
    settings.ROOT_URLCONF = module = ModuleType("host_urls")
    module.urlpatterns = [path("admin/", site.urls)]
    with tenant_scope(cast.acme.tenant):
        labels = Label.objects.bulk_create(Label(name=f"tag-{n}") for n in range(MAX_CHOICES + 1))
    query = {"labels": f"{labels[0].pk},{labels[-1].pk}"}
    form = cast.acme.member.signed_in().get(at(cast.acme, "add"), query).text
    assert form.count(">tag-") == 2
    assert "Hold down" not in form


def test_a_drop_down_stays_where_there_is_no_search_to_use(cast, monkeypatch):
    count = len(customers_with_orders(cast.acme))
    assert holder(cast.acme, "Order.*").get(at(cast.acme, "add")).text.count("buyer-") == count
    monkeypatch.setattr(CustomerAdmin, "search_fields", [])
    assert cast.acme.member.signed_in().get(at(cast.acme, "add")).text.count("buyer-") == count


@pytest.mark.parametrize("option", ["autocomplete_fields", "raw_id_fields"])
def test_a_foreign_or_malformed_key_is_refused_and_not_named(cast, monkeypatch, option):
    monkeypatch.setattr(OrderAdmin, option, ["customer"])
    foreign, client = make(cast.decoy, Customer, slug="coyote"), cast.acme.member.signed_in()
    for key in (foreign.pk, "wile", 2**70):
        with nothing_changes():
            answer = client.post(at(cast.acme, "add"), posted(customer=key)).text
        assert "valid choice" in answer
        assert "coyote" not in answer


def test_a_long_raw_id_field_names_only_what_is_offered(cast, monkeypatch):
    monkeypatch.setattr(OrderAdmin, "raw_id_fields", ["customer"])
    used, unused = customers_with_orders(cast.acme)[-1], make(cast.acme, Customer, slug="coyote")
    client = holder(cast.acme, "Order.*")
    assert client.get(at(cast.acme, "add"), {"customer": used.pk}).text.count("buyer-") == 1
    link = at(cast.acme, "add") + f"?customer={unused.pk}"
    assert "coyote" not in client.get(link).text
    assert "coyote" in cast.acme.member.signed_in().get(link).text


def test_a_short_raw_id_field_with_no_list_to_look_in_is_a_drop_down(cast, monkeypatch):
    monkeypatch.setattr(OrderAdmin, "raw_id_fields", ["workspace"])
    design = make(cast.acme, Workspace, name="Design")
    form = cast.acme.member.signed_in().get(at(cast.acme, "add")).text
    assert f'<option value="{design.pk}">Design' in form


@pytest.mark.parametrize("entry", FILTERS)
def test_a_long_filter_shows_its_first_values_and_finds_the_rest(cast, monkeypatch, entry):
    monkeypatch.setattr(OrderAdmin, "list_filter", [entry])
    last = customers_with_orders(cast.acme)[-1]
    customers_with_orders(cast.decoy, MAX_CHOICES + 51)
    client = cast.acme.viewer.signed_in()
    find = f"_find_{entry if isinstance(entry, str) else entry[0]}"

    first = client.get(at(cast.acme))
    assert len([name for name in menu(first) if "buyer" in name]) == MAX_CHOICES
    assert "Only the first are shown" in first.text
    assert f'name="{find}"' in first.text
    assert not any("buyer" in name for name in menu(client.get(at(cast.acme), {find: "00250"})))

    link = menu(client.get(at(cast.acme), {find: last.slug}))[last.slug]
    assert find not in link
    for query in (link, f"{link}&{find}=nobody"):
        chosen = client.get(at(cast.acme) + query)
        assert chosen.context["cl"].result_count == 1
        assert f">Order {last.pk}<" in chosen.text
        assert f"<b>{last.slug}</b>" in chosen.text


def test_a_filter_is_searched_only_by_someone_who_may_list_its_rows(cast, monkeypatch):
    monkeypatch.setattr(OrderAdmin, "list_filter", ["customer"])
    last, query = customers_with_orders(cast.acme)[-1], {"_find_customer": "00249"}
    assert last.slug in menu(
        holder(cast.acme, "Order.*", "Customer.List").get(at(cast.acme), query)
    )
    refused = holder(cast.acme, "Order.*").get(at(cast.acme), query)
    assert last.slug not in menu(refused)
    assert 'name="_find_customer"' not in refused.text
    above = cast.reseller.admin.signed_in().get(at(cast.reseller), {**query, "mode": "subtree"})
    assert last.slug in menu(above)


def test_a_malformed_key_in_a_long_filter_leads_back_to_the_list(cast):
    customers_with_orders(cast.acme)
    answer = cast.acme.viewer.signed_in().get(at(cast.acme), {"customer__id__exact": "wile"})
    assert answer["Location"] == at(cast.acme) + "?e=1"
