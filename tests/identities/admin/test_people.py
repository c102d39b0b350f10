from identities.services import groups
from tenants.links import tenant_path
from tests.effects import events, nothing_changes
from tests.factories import GroupFactory, PersonFactory, group, identity_of


def post(caller, org, name, /, *arguments, **body):
    return caller.signed_in().post(tenant_path(org.pk, f"tenantry:{name}", *arguments), body)


def test_the_last_administrator_is_told_on_the_form(cast):
    admin, client = cast.globex.admin, cast.globex.admin.signed_in()
    with nothing_changes():
        for name, arguments in (("identity-edit", [admin.identity.pk]), ("leave", [])):
            response = client.post(tenant_path(cast.globex.pk, f"tenantry:{name}", *arguments))
            assert response.status_code == 409
            assert "Globex would have no administrator" in response.text


def test_a_member_leaves_without_any_permission(cast):
    person = PersonFactory(tenant=cast.acme.tenant, groups=[])
    assert post(person, cast.acme, "leave").status_code == 302
    assert identity_of(person, cast.acme.tenant) is None


def test_another_tenants_group_is_no_choice(cast):
    theirs, member = cast.decoy.group("Members").pk, cast.acme.member.identity.pk
    response = post(cast.acme.admin, cast.acme, "identity-edit", member, groups=[theirs])
    assert response.status_code == 400
    assert identity_of(cast.acme.member, cast.acme.tenant).groups == [cast.acme.group("Members")]


def test_a_form_saves_in_its_own_tenant_whatever_another_tab_shows(cast):
    client = cast.acme.admin.signed_in()
    form = tenant_path(cast.acme.pk, "tenantry:group-new")
    client.get(form)
    client.get(tenant_path(cast.labs.pk))
    client.post(form, {"name": "Billing", "reach": "tenant"})
    assert group(cast.acme.tenant, "Billing")
    assert events(cast.labs.tenant)[-1].data.get("name") != "Billing"


def test_the_editor_keeps_permissions_that_have_no_box(cast):
    held = ["Invoice.List", "Group.*", "*.Get"]
    made = GroupFactory(tenant=cast.acme.tenant, permissions=held)
    path = tenant_path(cast.acme.pk, "tenantry:group-edit", made.pk)
    client = cast.acme.admin.signed_in()
    assert 'value="Invoice.List, *.Get"' in client.get(path).text
    body = {"name": made.name, "reach": "tenant", "permissions": ["Group.*"]}
    with nothing_changes():
        assert client.post(path, {**body, "patterns": "Invoice.List, *.Get"}).status_code == 302
        malformed = client.post(path, {**body, "patterns": "invoices"})
    assert malformed.status_code == 400
    assert "is not a permission" in malformed.text
    client.post(path, {**body, "patterns": "Contract.Get;\n*.Get"})
    assert group(cast.acme.tenant, made.name).permissions == ["Group.*", "Contract.Get", "*.Get"]


def test_the_editor_grants_no_more_than_its_user_holds(cast):
    editor = PersonFactory(tenant=cast.acme.tenant, permissions=["Group.*"])
    body = {"name": "Mine", "reach": "tenant"}
    assert post(editor, cast.acme, "group-new", permissions=["Data.*"], **body).status_code == 403
    assert (
        post(editor, cast.acme, "group-new", permissions=["Group.Get"], **body).status_code == 302
    )


def test_groups_have_a_limit(cast, monkeypatch):
    monkeypatch.setattr(groups, "MAX_GROUPS_IN_TENANT", 4)
    api, path = cast.acme.admin.api, cast.acme.url("/groups")
    api.create(path, {"name": "Fourth"})
    assert api.refused(409, "POST", path, {"name": "Fifth"}) == "too-many-groups"


def test_names_stay_text(cast):
    GroupFactory(tenant=cast.acme.tenant, name="<i>Sales</i>")
    client = cast.acme.admin.signed_in()
    for name in ("groups", "people", "invitation-new"):
        text = client.get(tenant_path(cast.acme.pk, f"tenantry:{name}")).text
        assert "&lt;i&gt;Sales" in text
        assert "<i>Sales" not in text
