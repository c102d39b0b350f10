from uuid import uuid4

import pytest
from django.db import connection

from tenants.views import tenant_view
from tests.clients import Api
from tests.effects import events, nothing_changes

from . import view_project
from .view_project import LISTS, listed, with_orders

pytestmark = pytest.mark.urls(view_project.__name__)


@pytest.fixture
def cast(cast):
    return with_orders(cast)


def test_every_kind_of_view_reads_the_authorised_tenant_and_refuses_an_outsider(cast, client):
    viewer, outsider = cast.acme.viewer.signed_in(), cast.decoy.admin.signed_in()
    for view in LISTS:
        path = f"/t/{cast.acme.pk}/{view}"
        assert listed(viewer.get(path)) == listed(cast.acme.service.api.get(path)) == ["Acme"]
        assert listed(outsider.get(f"/t/{cast.decoy.pk}/{view}")) == ["Decoy"]
        assert outsider.get(path).status_code == 403, view
        assert cast.decoy.service.api.refused(403, "GET", path) == "forbidden"
        assert client.get(path).url == f"/accounts/login/?next={path}"
        assert viewer.get(path)["Cache-Control"] == "private"


def test_the_admins_prefix_names_the_tenant_of_a_route_that_has_none(cast, client):
    member, path = cast.acme.member.signed_in(), f"/tenants/{cast.acme.pk}/own/function"
    assert listed(member.get(path)) == ["Acme"]
    assert member.get(f"/tenants/{cast.decoy.pk}/own/function").status_code == 403
    assert client.get(path).url == f"/accounts/login/?next={path}"


def test_an_address_must_name_exactly_one_tenant(cast):
    root, acme = cast.root.signed_in(), cast.acme.pk
    assert listed(root.get(f"/tenants/{acme}/t/{acme}/function")) == ["Acme"]
    for prefix in ("/own", "/t/acme", f"/tenants/{acme}/t/{cast.decoy.pk}", f"/t/{uuid4()}"):
        assert root.get(f"{prefix}/function").status_code == 404
    assert cast.acme.admin.signed_in().get(f"/t/{uuid4()}/function").status_code == 403


def test_each_method_needs_its_own_permission(cast):
    path = f"/t/{cast.acme.pk}/add"
    viewer = cast.acme.viewer.signed_in()
    with nothing_changes():
        statuses = [viewer.generic(m, path).status_code for m in ("GET", "HEAD", "POST", "PUT")]
    assert statuses == [200, 200, 403, 405]
    assert "member@acme.test for Acme" in listed(cast.acme.member.signed_in().post(path))


def test_a_session_needs_a_csrf_token_and_a_bearer_does_not(cast):
    path = f"/t/{cast.acme.pk}/add"
    browser = cast.acme.member.signed_in(enforce_csrf_checks=True)
    assert browser.post(path).status_code == 403
    assert browser.post(f"/t/{cast.acme.pk}/exempt").status_code == 200
    assert browser.post(f"/t/{cast.acme.pk}/drf").status_code == 403
    assert listed(cast.acme.member.signed_in().post(f"/t/{cast.acme.pk}/drf")) == ["Acme"]
    bearer = {"Authorization": f"Bearer {cast.acme.service.token}"}
    assert "Acme robot for Acme" in listed(browser.post(path, headers=bearer))
    browser.cookies["csrftoken"] = token = "a" * 32
    assert browser.post(path, {"csrfmiddlewaretoken": token}).status_code == 200


def test_a_bad_token_is_refused_even_beside_a_good_session(cast):
    path = f"/t/{cast.acme.pk}/function"
    assert Api("wrong").refused(401, "GET", path) == "invalid-token"
    response = cast.acme.admin.signed_in().get(path, headers={"Authorization": "Bearer wrong"})
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")


def test_a_subtree_view_needs_subtree_reach(cast):
    path = f"/t/{cast.acme.pk}/subtree"
    assert listed(cast.acme.admin.api.get(path)) == ["Acme", "Acme Labs"]
    for caller in (cast.acme.member, cast.agency.admin, cast.holding.admin):
        assert caller.api.get(path).status_code == 403


def test_a_delegates_visit_shows_in_the_tenants_log(cast):
    assert listed(cast.agency.admin.signed_in().get(f"/t/{cast.acme.pk}/coroutine")) == ["Acme"]
    assert [event.rule for event in events(cast.acme.pk, "TenantEnteredEvent")] == ["trust"]


def test_a_refusal_inside_the_view_rolls_an_atomic_request_back(cast, monkeypatch):
    monkeypatch.setitem(connection.settings_dict, "ATOMIC_REQUESTS", True)
    with nothing_changes():
        path = f"/t/{cast.acme.pk}/add?conflict"
        assert cast.acme.member.api.refused(409, "POST", path) == "wrong-state"


def test_the_decorator_needs_a_permission():
    with pytest.raises(TypeError, match="takes a permission"):
        tenant_view(view_project.titles)
