import pytest

from bridges.models import IdentityInvitation
from tenants.links import tenant_path
from tests.factories import PASSWORD

pytestmark = pytest.mark.browser


def test_a_bridge_from_founding_to_auto_revoke(browse, cast):
    acme, globex, member = browse(), browse(cast.globex.admin), browse(cast.globex.member)
    acme.open(f"/tenants/{cast.acme.pk}/bridges")
    acme.page.locator("[name=login]").fill(cast.acme.admin.email)
    acme.page.locator("[name=password]").fill(PASSWORD)
    acme.page.keyboard.press("Enter")
    acme.sees("My Identity Invitations")
    acme.check_accessibility()
    acme.screenshot("bridges")

    acme.press("Found a bridge")
    acme.field("Name").fill("Harbour Project")
    acme.press("Found bridge")
    acme.press("Invite a stakeholder")
    acme.field("Organisation").fill("globex")
    acme.press("Send invitation")
    acme.sees("Globex is invited.")
    acme.screenshot("stakeholders")

    globex.open("/")
    globex.press("Answer", row="Globex is invited to the bridge Harbour Project")
    globex.screenshot("pending")
    globex.press("Accept", row="Harbour Project")
    globex.press("Accept")
    globex.sees("Globex has joined Harbour Project.")

    acme.tab("Invitations")
    acme.press("Invite a person")
    acme.field("Home tenant").select_option(label="Globex")
    acme.field("E-mail address").fill(cast.decoy.member.email)
    acme.press("Send invitation")
    acme.sees("Globex has no such member.")
    acme.check_accessibility()
    acme.field("E-mail address").fill(cast.globex.member.email)
    acme.press("Send invitation")

    member.open(f"/tenants/{cast.globex.pk}/bridges")
    member.tab("My Identity Invitations")
    member.press("Accept", row="Harbour Project")
    member.sees("You have joined Harbour Project.")
    invitation = IdentityInvitation.objects.get(bridge__name="Harbour Project", home=cast.globex.pk)
    people = tenant_path(invitation.bridge_id, "tenantry:bridge-people")
    assert member.open(people) == 403

    acme.tab("People")
    acme.press("Edit", row=cast.globex.member.email)
    acme.field("Members").check()
    acme.press("Save")
    assert member.open(people) == 200
    member.screenshot("bridge-people")

    globex.press("Leave", row="Harbour Project")
    globex.sees("Everyone from Globex loses their place")
    globex.check_accessibility()
    globex.screenshot("leave-bridge")
    globex.press("Leave")

    assert member.open(people) == 403
    member.open(tenant_path(cast.globex.pk, "tenantry:bridges-mine"))
    member.sees("Their home tenant left the bridge")
    invitation.refresh_from_db()
    assert (invitation.status, invitation.revoked_reason) == ("revoked", "stakeholder-left")
    member.screenshot("my-invitations")
    assert member.open(tenant_path(cast.bridge.pk, "tenantry:bridge-people")) == 200
