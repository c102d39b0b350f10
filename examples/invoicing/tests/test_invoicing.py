"""These use the fixtures and factories of Tenantry's pytest plugin."""

import pytest
from accounts.models import User
from billing.models import Currency, Customer, Invoice, Payment
from django.core.management import call_command
from django.db import connection
from tenantry.testing import OPERATOR, PersonFactory, assert_isolated

from bridges.services import create_bridge
from tenants.isolation import tenant_scope
from tenants.models import Tenant

pytestmark = pytest.mark.django_db


def at(tenant, rest):
    return f"/api/tenants/{tenant.pk}/{rest}"


def make_invoice(number="2026-001", customer="Ann's Bakery"):
    return Invoice.objects.create(
        number=number,
        amount="120.50",
        currency=Currency.objects.get_or_create(code="EUR")[0],
        customer=Customer.objects.get_or_create(name=customer)[0],
        internal_note="Pays late",
    )


@pytest.fixture
def invoice(tenant, other_tenant):
    """The first tenant's invoice. The other has one too, which must never show."""
    with tenant_scope(other_tenant):
        make_invoice("OTHER-1", "Other's customer")
    with tenant_scope(tenant):
        return make_invoice()


def test_the_models_are_isolated():
    assert_isolated(Customer)
    assert_isolated(Invoice, make_invoice)
    assert_isolated(Payment)


def test_a_payment_belongs_to_the_tenant_in_scope(in_tenant):
    payment = make_invoice().payments.create(amount=20, received_on="2026-03-01")

    assert payment.tenant == in_tenant


def test_the_api_and_the_report_show_one_tenant(invoice, tenant, other_tenant, tenant_member):
    api = tenant_member.api

    assert [item["number"] for item in api.items(at(tenant, "invoices"))] == ["2026-001"]
    assert api.read(f"/reports/{tenant.pk}/totals") == {"EUR": "120.50"}
    api.refused(403, "GET", at(other_tenant, "invoices"))
    api.refused(403, "GET", f"/reports/{other_tenant.pk}/totals")


def test_the_admin_shows_one_tenant(invoice, tenant, tenant_member):
    browser, console = tenant_member.signed_in(), f"/tenants/{tenant.pk}/console"
    field = {"app_label": "billing", "model_name": "invoice", "field_name": "customer"}

    listed = browser.get(f"{console}/data/billing/invoice/").text
    offered = browser.get(f"{console}/autocomplete/", field).json()["results"]
    form = browser.get(f"{console}/data/billing/invoice/{invoice.pk}/change/").text

    assert "2026-001" in listed
    assert "OTHER-1" not in listed
    assert [choice["text"] for choice in offered] == ["Ann's Bakery"]
    assert "payments-0-amount" in form


def test_an_invoice_crosses_a_bridge(invoice, tenant, other_tenant, tenant_admin):
    ann, bob = tenant_admin.api, PersonFactory(tenant=other_tenant, groups=["Administrators"])
    founding = {"name": "Joint Venture", "type": "bridge", "homeTenantUuid": tenant.pk}
    bridge = Tenant.objects.get(pk=ann.create("/api/tenants", founding)["tenantUuid"])
    ann.create(at(bridge, "stakeholders"), {"stakeholderTenantUuid": other_tenant.pk})
    bob.api.expect(200, "PATCH", at(bridge, f"stakeholders/{other_tenant.pk}"))
    invitee = {"homeTenantUuid": other_tenant.pk, "email": bob.email}
    invitation = ann.create(at(bridge, "identity-invitations"), invitee)["invitationUuid"]
    bob.api.expect(200, "PATCH", at(bridge, f"identity-invitations/{invitation}"))
    [seat] = [i for i in ann.items(at(bridge, "identities")) if i["email"] == bob.email]
    [group] = [g for g in ann.items(at(bridge, "groups")) if g["name"] == "Administrators"]
    regrouping = {"groupUuids": [group["groupUuid"]]}
    ann.expect(200, "PATCH", at(bridge, f"identities/{seat['identityUuid']}"), regrouping)

    ann.create(at(tenant, f"aggregates/{invoice.pk}/import-to/{bridge.pk}"))

    [shared] = bob.api.items(at(bridge, "invoices"))
    assert (shared["number"], shared["amount"], shared["currency"]) == ("2026-001", "120.50", "EUR")
    assert (shared["customer"], shared["internalNote"]) == (None, "")
    bob.api.refused(403, "GET", at(tenant, f"invoices/{invoice.pk}"))
    bob.api.create(at(bridge, f"aggregates/{shared['uuid']}/reimport-to/{other_tenant.pk}"))
    at_home = bob.api.items(at(other_tenant, "invoices?orderBy=number"))
    assert [item["number"] for item in at_home] == ["2026-001", "OTHER-1"]


@pytest.mark.django_db(transaction=True)
def test_an_invoice_from_before_tenants_is_adopted_and_can_cross_too():
    call_command("migrate", "billing", "0001", verbosity=0)
    with connection.cursor() as cursor:
        cursor.execute("INSERT INTO billing_currency VALUES ('EUR')")
        cursor.execute(
            "INSERT INTO billing_invoice (uuid, number, amount, currency_id, internal_note) "
            "VALUES (gen_random_uuid(), 'OLD-1', 9, 'EUR', '')"
        )
    call_command("migrate", verbosity=0)
    acme = Tenant.objects.get(name="Acme")
    ann = PersonFactory(tenant=acme, groups=["Administrators"])
    bridge = create_bridge(actor=OPERATOR, name="Archive", tenants=[acme], admin_email=ann.email)

    [old] = ann.api.items(at(acme, "invoices"))
    copy = ann.api.create(at(acme, f"aggregates/{old['uuid']}/import-to/{bridge.pk}"))

    assert copy["data"] == {"number": "OLD-1", "amount": "9.00", "currency": "EUR"}


def test_the_project_keeps_its_users_admin_site_and_api_settings(client, tenant, tenant_admin):
    client.force_login(User.objects.create_superuser("staff@example.test"))

    assert tenant_admin.user.address == tenant_admin.email
    assert "Back office" in client.get("/office/billing/currency/").text
    assert client.get("/api/currencies").json()["count"] == 0
    assert client.get(at(tenant, "invoices")).status_code == 403
    assert tenant_admin.signed_in().get("/office/").status_code == 302
    assert tenant_admin.signed_in().get("/api/currencies").status_code == 403


def test_the_checks_pass_and_no_migration_is_missing():
    call_command("check", databases=["default"], fail_level="WARNING")
    call_command("makemigrations", check=True)
