from html import unescape
from io import StringIO

import pytest
from django.core import mail
from django.core.management import call_command
from django.db import connection

from bridges.services import invite_stakeholder
from tenants.links import tenant_path
from tenants.models import Tenant
from tenants.services import create_tenant, update_tenant
from tests.effects import events, run_jobs
from tests.factories import OPERATOR, TenantFactory, url

pytestmark = pytest.mark.django_db


def stored(name):
    return Tenant.objects.get(name=name).display_name


def test_the_display_name_is_the_name_however_the_row_is_made():
    assert Tenant.objects.create(name="Saved").display_name == "Saved"
    Tenant.objects.bulk_create([Tenant(name="Bulk", name_key="bulk")])
    columns = [f.column for f in Tenant._meta.fields if f.name != "display_name"]
    given = {"uuid": "gen_random_uuid()", "name": "'Raw'", "name_key": "'raw'"}
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO tenants_tenant ({', '.join(columns)}) "
            f"SELECT {', '.join(given.get(each, each) for each in columns)} "
            "FROM tenants_tenant WHERE name = 'Saved'"
        )
    assert [stored(name) for name in ("Saved", "Bulk", "Raw")] == ["Saved", "Bulk", "Raw"]


def test_the_display_name_follows_a_rename_until_it_is_set_apart():
    tenant = Tenant.objects.create(name="One")
    tenant.name = "Two"
    tenant.save()
    assert tenant.display_name == stored("Two") == "Two"
    Tenant.objects.filter(pk=tenant.pk).update(name="Three")
    assert stored("Three") == "Three"
    Tenant.objects.filter(pk=tenant.pk).update(display_name="Apart")
    tenant.name = "Four"  # this instance has not seen the display name change
    tenant.save()
    assert stored("Four") == "Apart"
    tenant.refresh_from_db()
    tenant.display_name = ""
    tenant.save()
    assert tenant.display_name == stored("Four") == "Four"


def test_the_api_sets_finds_and_resets_a_display_name(cast):
    api = cast.acme.admin.api
    body = {"name": "north-1", "displayName": "Région Nord", "parentUuid": str(cast.acme.pk)}
    made = api.create("/api/tenants", body)

    def patch(**body):
        changed = api.expect(200, "PATCH", url(made["tenantUuid"]), body)
        assert changed["displayName"] == stored(changed["name"])
        return changed["displayName"]

    for query in ("search=REGION", "displayName=région nord", "search=north-"):
        assert [each["name"] for each in api.items(f"/api/tenants?{query}")] == ["north-1"]
        assert cast.decoy.admin.api.items(f"/api/tenants?{query}") == []
    assert patch(name="north-2") == "Région Nord"
    assert patch(displayName="") == "north-2"
    assert patch(name="north-3") == "north-3"
    assert patch(name="north-4", displayName="north-3") == "north-3"
    logged = events(made["tenantUuid"], "TenantUpdatedEvent")
    assert [e.data["patchedFields"] for e in logged] == [["name"], ["displayName"], *[["name"]] * 2]


def test_a_display_name_takes_the_permission_of_a_rename(cast):
    cast.acme.member.api.refused(403, "PATCH", cast.acme.url(), {"displayName": "Mine"})
    cast.acme.admin.api.refused(400, "PATCH", cast.acme.url(), {"displayName": "Two\nlines"})
    form = {"name": "Acme", "display_name": "Globex"}
    cast.acme.admin.signed_in().post(tenant_path(cast.acme.pk, "tenantry:tenant-rename"), form)
    assert stored("Acme") == "Globex"


def test_the_command_and_a_bridge_take_a_display_name():
    call_command("create_tenant", "a-1", "--display-name", "Audit", stdout=StringIO())
    create_tenant(actor=OPERATOR, name="b-1", display_name="Audit", type="bridge")
    assert (stored("a-1"), stored("b-1")) == ("Audit", "Audit")


@pytest.mark.parametrize(
    ("name", "display_name", "text"),
    [
        ("Acme", "Acme", "Acme"),
        ("Audit (Parks)", "Audit", "Audit (Parks)"),
        ("acme-ltd", "Acme", "Acme [acme-ltd]"),
        ("evil", "Acme [acme-ltd]", "Acme (acme-ltd) [evil]"),
        ("Acme [UK]", "Acme [UK]", "Acme [UK]"),
        ("dtl-emca", "Acme\u202e", "Acme [dtl-emca]"),
    ],
)
def test_a_tenant_reads_as_its_name_and_a_display_name_never_hides_that(name, display_name, text):
    assert str(Tenant(name=name, display_name=display_name)) == text


def test_an_impostor_shows_its_own_name_wherever_it_is_chosen_or_trusted(cast):
    def shown(caller, path):
        return unescape(caller.signed_in().get(path).text)

    update_tenant(actor=OPERATOR, tenant=cast.acme.tenant, display_name="Globex")
    update_tenant(actor=OPERATOR, tenant=cast.bridge.pk, display_name="Globex")
    trusting = shown(cast.agency.admin, tenant_path(cast.agency.pk, "tenantry:trust-received"))
    assert "Globex [Acme]" in trusting
    assert 'title="Acme">Acme</small>' in shown(cast.agency.admin, "/admin/switch/?q=globex")
    run_jobs()
    cast.acme.admin.api.create(cast.acme.url("/invitations"), {"email": "new@example.test"})
    invite_stakeholder(actor=OPERATOR, bridge=cast.bridge.pk, tenant=cast.agency.tenant)
    run_jobs()
    assert {message.subject for message in mail.outbox} >= {
        *("You are invited to Globex", "Agency is invited to Globex [Joint Venture]")
    }
    (invitation,) = (m for m in mail.outbox if m.to == ["new@example.test"])
    assert "to join Globex [Acme]." in invitation.body


def test_a_welcome_is_headed_by_the_display_name():
    create_tenant(actor=OPERATOR, name="t-17", display_name="Audit", admin_email="a@example.test")
    run_jobs()
    assert mail.outbox[-1].subject == "Welcome to Audit"
    assert "added to Audit [t-17]" in mail.outbox[-1].body


def test_a_deletion_is_confirmed_with_the_unique_name(cast):
    tenant = TenantFactory(name="audit-2", display_name="Audit", parent=cast.acme.tenant)
    client = cast.acme.admin.signed_in()
    path = tenant_path(cast.acme.pk, "tenantry:sub-tenant-delete", tenant.pk)
    assert "Its name is “audit-2”" in client.get(path).text
    assert client.post(path, {"confirm": "Audit"}).status_code == 400
    assert client.post(path, {"confirm": "audit-2"}).status_code == 302
