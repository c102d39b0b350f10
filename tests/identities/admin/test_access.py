"""The access list, the explanation, and what a confirmation page says about access."""

import re
from html import unescape

from django.utils.html import strip_tags

from identities import services
from identities.oversight import preview
from tenants.links import tenant_path
from tests.effects import nothing_changes
from tests.factories import OPERATOR, PersonFactory, ServiceFactory, TenantFactory, identity_of
from trust.services import grant_trust


def page(org, name, *args):
    return tenant_path(org.pk, f"tenantry:{name}", *args)


def rows(response, status=200):
    """The text of each row of the page's tables."""
    assert response.status_code == status
    found = re.findall(r"<tr>\s*(<td.*?)</tr>", response.text, re.DOTALL)
    return [" ".join(unescape(strip_tags(row.replace("<", " <"))).split()) for row in found]


def buttons(caller, org):
    table = caller.signed_in().get(page(org, "access")).context["table"]
    return {str(cells[0][1].label): [a.url for a in actions] for cells, actions in table.rows}


def let_in(org, by, email):
    person = PersonFactory(email=email)
    sent = services.invite(actor=by.actor, tenant=org.tenant, email=email)
    services.accept_invitation(actor=person.actor, tenant=org.tenant, uuid=sent.pk)
    return str(identity_of(person, org.tenant).pk), person


def offered(response):
    field = response.context["extra"].fields.get("remove_admitted")
    return [label for _value, label in field.choices] if field else []


def test_each_way_in_has_its_button_where_the_viewer_may_end_it(cast):
    acme = cast.acme
    own = buttons(acme.admin, acme)
    assert own["admin@agency.test"] == [page(acme, "trust-end", cast.agency.pk)]
    assert own["admin@reseller.test"] == [page(acme, "barrier-raise")]
    assert own["member@acme.test"] == [page(acme, "identity-remove", acme.member.identity.pk)]
    assert own["admin@acme.test"] == [page(acme, "leave")]
    assert own["root@system.test"] == []
    delegates = buttons(cast.agency.admin, acme)
    assert delegates["admin@agency.test"] == [page(cast.agency, "trust-give-up", acme.pk)]
    assert delegates["admin@reseller.test"] == []
    held = ["Access.*", "Identity.Delete"]
    clerks = buttons(PersonFactory(tenant=acme.tenant, permissions=held), acme)
    assert clerks["admin@acme.test"] == clerks["admin@agency.test"] == []
    assert clerks["member@acme.test"]


def test_the_list_marks_and_filters(cast):
    let_in(cast.acme, cast.agency.admin, "guest@example.test")
    client, path = cast.acme.admin.signed_in(), page(cast.acme, "access")
    assert rows(client.get(path, {"show": "admitted"})) == [
        "guest@example.test Member Member of Acme Let in by Agency Members Remove"
    ]
    (limited,) = rows(client.get(path, {"show": "limited", "q": "holding"}))
    assert "above the barrier of Reseller No business data" in limited
    assert len(rows(client.get(path, {"rule": "trust"}))) == 1
    assert client.get(path, {"rule": "luck"}).status_code == 400


def test_the_explanation_names_nobody_who_has_no_way_in(cast):
    client, path = cast.acme.admin.signed_in(), page(cast.acme, "explain")
    asked = {"who": cast.holding.admin.account.pk, "permission": "Invoice.List"}
    assert rows(client.get(path, asked))[1] == (
        "Invoice.List Denied ancestor (Holding): the barrier of Reseller lies between."
    )
    for outsider in (cast.decoy.admin.account, cast.decoy.service.identity):
        assert "decoy" not in client.get(path, {"who": outsider.pk}).text.lower()
    for wrong in ({"permission": "nonsense"}, {"email": "nobody"}, {"who": "1"}):
        assert rows(client.get(path, wrong), 400) == []


def test_ending_trust_shows_who_loses_and_removes_only_those_ticked(cast):
    acme, delegate = cast.acme, cast.agency.admin
    goes, leaver = let_in(acme, delegate, "goes@example.test")
    _, stayer = let_in(acme, delegate, "stays@example.test")
    not_theirs, _ = let_in(acme, cast.reseller.admin, "other@example.test")
    ServiceFactory(tenant=acme.tenant, name="Sync", by=delegate.actor)
    client, path = acme.admin.signed_in(), page(acme, "trust-end", cast.agency.pk)
    with nothing_changes():
        shown = client.get(path)
        assert client.post(path, {"remove_admitted": [goes, not_theirs]}).status_code == 400
    assert rows(shown) == [
        "Loses admin@agency.test Administrator of Agency, trusted",
        "Loses Sync Member of Acme",
        "Ends 1 service, 1 service token Made by those who go",
    ]
    assert offered(shown) == ["goes@example.test, in Acme", "stays@example.test, in Acme"]
    assert client.post(path, {"remove_admitted": [goes]}).status_code == 302
    stayer.api.read(acme.url())
    for caller in (leaver, delegate):
        caller.api.expect(403, "GET", acme.url())


def test_removing_people_is_offered_only_to_those_who_may(cast, monkeypatch):
    ticked, _ = let_in(cast.acme, cast.agency.admin, "a@example.test")
    let_in(cast.acme, cast.agency.admin, "b@example.test")
    path = page(cast.acme, "trust-end", cast.agency.pk)
    clerk = PersonFactory(tenant=cast.acme.tenant, permissions=["Trust.*"]).signed_in()
    shown = clerk.get(path)
    assert rows(shown) == ["Loses 1 person Administrator of Agency, trusted"]
    assert offered(shown) == []
    monkeypatch.setattr(preview, "MAX_ADMITTED", 1)
    assert "There are more" in cast.acme.admin.signed_in().get(path).text
    clerk.post(path, {"remove_admitted": [ticked]})
    cast.acme.admin.api.read(cast.acme.url(f"/identities/{ticked}"))


def test_an_ancestor_who_raises_a_barrier_may_take_their_people_along(cast):
    above = cast.reseller.admin
    ticked, guest = let_in(cast.labs, above, "guest@example.test")
    client, path = above.signed_in(), page(cast.acme, "barrier-raise")
    shown = client.get(path)
    assert rows(shown) == ["Loses admin@reseller.test Administrator of Reseller, the parent"]
    assert offered(shown) == ["guest@example.test, in Acme Labs"]
    assert client.post(path, {"remove_admitted": [ticked]}).status_code == 302
    guest.api.expect(403, "GET", cast.labs.url())
    above.api.expect(403, "GET", cast.acme.url("/groups"))


def test_lowering_a_barrier_counts_those_whom_the_viewer_cannot_list(cast):
    shown = cast.initech.admin.signed_in().get(page(cast.initech, "barrier-lower"))
    assert rows(shown) == ["Gains 1 person Administrator of Reseller, the parent"]


def test_a_move_shows_both_sides(cast):
    new = TenantFactory(name="Branch", parent=cast.reseller.tenant, admin_email="a@branch.test")
    services.add_member(actor=OPERATOR, tenant=cast.labs.tenant, email=cast.acme.admin.email)
    client, path = (
        cast.reseller.admin.signed_in(),
        page(cast.reseller, "sub-tenant-move", cast.labs.pk),
    )
    chosen = client.get(path).context["form"].fields["parent"].prepare_value(new)
    with nothing_changes():
        shown = client.post(path, {"parent": chosen, "_review": ""})
    assert rows(shown) == [
        "Gains a@branch.test Administrator of Branch, the parent",
        "Loses admin@acme.test (has another way in) Administrator of Acme, the parent",
        "Loses Acme robot Member of Acme, the parent",
    ]


def test_leaving_a_bridge_shows_the_tenants_own_people_there(cast):
    shown = cast.globex.admin.signed_in().get(page(cast.globex, "bridge-leave", cast.bridge.pk))
    assert rows(shown) == ["Loses member@globex.test Member of Joint Venture"]


def test_giving_up_trust_does_not_tell_who_is_a_member_there(cast):
    acme, agency = cast.acme, cast.agency
    colleague = PersonFactory(
        tenant=agency.tenant, email="b@agency.test", groups=["Administrators"]
    )
    services.add_member(actor=OPERATOR, tenant=acme.tenant, email=colleague.email)
    client, path = agency.admin.signed_in(), page(agency, "trust-give-up", acme.pk)
    assert "b@agency.test (has another way in)" in rows(client.get(path))[0]
    grant_trust(actor=OPERATOR, tenant=acme.pk, trusted=agency.pk, permissions=["Invoice.List"])
    assert rows(client.get(path)) == [
        "Loses admin@agency.test, b@agency.test Administrator of Agency, trusted"
    ]
