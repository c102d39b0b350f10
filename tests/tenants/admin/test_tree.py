import re
from html import unescape

from tenants import services
from tenants.admin.base.sentences import sentence_for
from tenants.admin.sub_tenants import Explorer
from tenants.isolation import tenant_scope
from tenants.links import tenant_path
from tenants.models import Tenant
from tenants.secrets import get_secret
from tests.effects import events, nothing_changes
from tests.factories import OPERATOR


def page(org, name, *args):
    return tenant_path(org.pk, f"tenantry:{name}", *args)


def text(response, status=200):
    assert response.status_code == status
    return unescape(response.content.decode())


def test_the_explorer_loads_a_bounded_level_of_its_own_subtree(cast, monkeypatch):
    monkeypatch.setattr(Explorer, "page_size", 1)
    client, path = cast.reseller.admin.signed_in(), page(cast.reseller, "sub-tenants")
    first = text(client.get(f"{path}?part"))
    assert (">Acme<" in first, "Initech" in first, "Labs" in first) == (True, False, False)
    assert "Initech" in text(client.get(re.search(r'href="([^"]+)" data-more', first)[1]))
    assert "Acme Labs" in text(client.get(f"{path}?q=LABS"))
    assert "Nothing matches" in text(client.get(f"{path}?q=decoy"))
    for parent in (cast.decoy.pk, cast.holding.pk, "x"):
        assert client.get(f"{path}?part&parent={parent}").status_code == 404


def test_steps_behind_a_barrier_are_neither_offered_nor_taken(cast):
    client = cast.reseller.admin.signed_in()
    shown = text(client.get(page(cast.reseller, "sub-tenant", cast.initech.pk)))
    for step, status in (("suspend", 200), ("move", 403), ("delete", 403)):
        path = page(cast.reseller, f"sub-tenant-{step}", cast.initech.pk)
        assert (path in shown, client.get(path).status_code) == (status == 200, status)


def test_the_parent_picker_knows_only_where_the_viewer_may_create(cast):
    client = cast.reseller.admin.signed_in()
    path = page(cast.reseller, "sub-tenant-move", cast.labs.pk)
    assert re.findall('<option value="([^"]+)"', text(client.get(path))) == ["Acme", "Reseller"]
    with nothing_changes():
        for name in ("Initech", "Decoy", "Nobody"):
            assert "that you may choose" in text(client.post(path, {"parent": name}), 400)
        review = text(client.post(path, {"parent": "reseller", "_review": ""}))
    assert "Loses" in review
    assert "admin@acme.test" in review


def test_attributes_are_text_or_json(cast):
    client, path = cast.acme.admin.signed_in(), page(cast.acme, "attribute")
    client.post(path, {"key": "a/b&c", "value": "5"})
    client.post(path, {"key": "seats", "value": "5", "is_json": "on"})
    with nothing_changes():
        for value in ("{", "NaN", "[" * 5000):
            text(client.post(path, {"key": "bad", "value": value, "is_json": "on"}), 400)
        assert "already" in text(client.post(path, {"key": "seats", "value": "6"}), 400)
    client.post(f"{path}?key=a/b%26c", {"value": "one\r\ntwo"})
    assert Tenant.objects.get(pk=cast.acme.pk).attributes == {"a/b&c": "one\ntwo", "seats": 5}


def test_a_secret_never_comes_back_in_a_form(cast):
    client, path = cast.acme.admin.signed_in(), page(cast.acme, "secret-new")
    assert "hunter2" not in text(client.post(path, {"key": "a/b", "value": "hunter2"}), 400)
    client.post(path, {"key": "pem", "value": "hunter2\r\n"})
    assert "hunter2" not in text(client.post(path, {"key": "pem", "value": "hunter2"}), 409)
    with tenant_scope(cast.acme.pk):
        assert get_secret("pem") == "hunter2\n"


def test_the_log_tells_each_step(cast):
    labs = {"actor": OPERATOR, "tenant": cast.labs.pk}
    before = len(events(cast.labs.tenant))
    services.update_tenant(**labs, name="Lab")
    services.update_tenant(**labs, self_managed=True)
    services.update_tenant(**labs, audit_visible_to_ancestors=True)
    services.move_tenant(**labs, parent=cast.globex.pk)
    services.suspend_tenant(**labs, reason="Unpaid")
    services.delete_tenant(**labs, confirm="Lab")
    assert [sentence_for(event, html=False) for event in events(cast.labs.tenant)[before:]] == [
        "tests renamed Acme Labs to Lab.",
        "tests raised the barrier of Lab.",
        "tests opened the log of Lab to the tenants above.",
        "tests moved Lab from Acme to Globex.",
        "tests suspended Lab: Unpaid",
        "tests deleted Lab.",
    ]
