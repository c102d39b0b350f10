from tenants.admin.base.fields import partner_link
from tenants.services import suspend_tenant
from tests.effects import nothing_changes
from tests.factories import OPERATOR
from tests.identities.admin.test_access import page, rows
from trust.models import Grant


def test_granting_takes_a_partner_link_and_chosen_permissions(cast):
    form = {
        "trusted": partner_link(cast.agency.tenant),
        "extent": "chosen",
        "permissions": ["Group.List"],
        "patterns": "Invoice.*",
        "expires_at": "2090-03-01T17:30",
    }
    client = cast.globex.admin.signed_in()
    assert rows(client.post(page(cast.globex, "trust-grant"), form, follow=True)) == [
        "Agency In force Group.List Invoice.* 1 Mar 2090, 17:30 admin@globex.test "
        "Change terms End trust"
    ]
    banner = cast.agency.admin.signed_in().get(page(cast.globex, "groups")).text
    assert "It allows you only some things. The trust ends on 1 March 2090." in banner


def test_a_mistake_in_the_terms_is_shown_at_its_field(cast):
    client, good = cast.acme.admin.signed_in(), {"trusted": "Globex", "extent": "everything"}
    with nothing_changes():
        for field, wrong in [
            ("trusted", {"trusted": "Agency"}),
            ("trusted", {"trusted": "Nobody"}),
            ("extent", {"permissions": ["Group.List"]}),
            ("extent", {"extent": "chosen"}),
            ("patterns", {"extent": "chosen", "patterns": "Secret.Reveal"}),
            ("expires_at", {"expires_at": "2001-01-01T00:00"}),
        ]:
            response = client.post(page(cast.acme, "trust-grant"), {**good, **wrong})
            assert list(response.context["form"].errors) == [field], wrong


def test_saving_the_same_terms_changes_nothing(cast, regrant):
    regrant(["Invoice.*", "Group.List"], days=3)
    client, path = cast.acme.admin.signed_in(), page(cast.acme, "trust-edit", cast.agency.pk)
    form = client.get(path).context["form"]
    shown = {**form.initial, "patterns": form["patterns"].value()}
    shown |= {"permissions": ["Group.List"], "expires_at": f"{shown['expires_at']:%Y-%m-%dT%H:%M}"}
    with nothing_changes():
        assert client.post(path, shown).status_code == 302
    client.post(path, {"extent": "reading"})
    grant = Grant.objects.get()
    assert (grant.permissions, grant.expires_at) == (["*.List", "*.Get"], None)


def test_both_overviews_tell_of_an_end_that_is_near(cast, regrant):
    def tasks(org):
        return org.admin.signed_in().get(page(org, "index")).context["tasks"]

    regrant(days=8)
    assert tasks(cast.acme) == []
    regrant(days=6)
    for org, buttons in ((cast.acme, ["Extend"]), (cast.agency, [])):
        (task,) = tasks(org)
        assert task.text.startswith("Agency stops managing Acme on ")
        assert [link.label for link in task.actions if link] == buttons


def test_the_picture_shows_trust_to_those_who_may_list_it(cast):
    assert "Agency" in cast.acme.admin.signed_in().get(page(cast.acme, "index")).text
    assert "Agency" not in cast.acme.member.signed_in().get(page(cast.acme, "index")).text


def test_a_suspended_client_is_listed_as_paused_with_no_link(cast):
    suspend_tenant(actor=OPERATOR, tenant=cast.acme.tenant)
    response = cast.agency.admin.signed_in().get(page(cast.agency, "trust-received"))
    assert rows(response)[0].startswith("Acme Paused by a suspension")
    assert page(cast.acme, "index") not in response.text
