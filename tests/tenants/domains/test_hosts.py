import time
from urllib.parse import urlsplit
from uuid import UUID

import pytest
from asgiref.sync import async_to_sync
from django.core.exceptions import ImproperlyConfigured
from django.test import Client

from identities.provisioning.authentication import remember_sign_in
from identities.services import add_member, remove_identity
from tenants.access import actor_for_token
from tenants.domains import hosts, services
from tenants.domains.middleware import DomainMiddleware
from tenants.links import tenant_path
from tests.factories import OPERATOR
from tests.identities.provisioning.providers import Idp
from tests.tenants.view_project import listed

from .conftest import MAIN, claim, own

PORTAL, SUBDOMAIN, OTHER = "portal.acme.test", "acme.saas.test", "globex.test"


@pytest.fixture
def cast(cast):
    claim(cast.globex, PORTAL)
    claim(cast.globex, "unproven.test")
    claim(cast.acme, "acme")
    cast.portal = own(cast.acme, PORTAL)
    own(cast.globex, OTHER)
    return cast


def at(client, host, path="/own/function", method="get", **options):
    return getattr(client, method)(path, headers={"Host": host}, **options)


def follow(client, response, method="get"):
    url = urlsplit(response.url)
    return at(client, url.netloc, f"{url.path}?{url.query}", method)


def ticket_for(main, visitor, host, path="/own/function"):
    return follow(main, at(visitor, host, path), "post")


def visiting(main, host):
    """A browser's cookies for a tenant's host, which are apart from those for the main origin."""
    visitor = Client()
    assert follow(visitor, ticket_for(main, visitor, host)).url == "/own/function"
    return visitor


def test_only_a_verified_domain_selects_a_tenant(cast):
    root = cast.root.api
    for host in (PORTAL, SUBDOMAIN, "PORTAL.Acme.TEST", f"{PORTAL}.:8443"):
        assert listed(at(root, host)) == ["Acme"]
    for host in ("unproven.test", "other.saas.test", f"x.{PORTAL}", "192.0.2.1", "[2001:db8::1]"):
        assert at(root, host, "/own/whoami").status_code == 404
    for host in ("app.saas.test", "shop.saas.test", "testserver"):
        assert at(root, host).status_code == 404
        assert listed(at(root, host, f"/t/{cast.globex.pk}/function")) == ["Globex"]
    forwarded = {"Host": OTHER, "X-Forwarded-Host": PORTAL}
    assert listed(root.get("/own/function", headers=forwarded)) == ["Globex"]


@pytest.mark.parametrize("view", ["function", "coroutine", "orders"])
def test_a_host_grants_nothing(cast, view):
    for client in (cast.acme.service.api, cast.acme.member.signed_in()):
        assert b"Acme" in at(client, PORTAL, f"/own/{view}").content
        assert at(client, OTHER, f"/own/{view}").status_code == 403


def test_the_host_is_read_under_asgi(cast, async_client):
    headers = [(b"host", PORTAL.encode()), (b"authorization", f"Bearer {cast.root.token}".encode())]
    response = async_to_sync(async_client.request)(path="/own/coroutine", headers=headers)
    assert listed(response) == ["Acme"]


def test_a_url_cannot_name_another_tenant_than_its_host(cast):
    for prefix in ("/t/{}", "/tenants/{}/own"):
        for view in ("function", "orders"):
            for org, status in ((cast.acme, 200), (cast.globex, 404)):
                path = f"{prefix.format(org.pk)}/{view}"
                assert at(cast.root.api, PORTAL, path).status_code == status


def test_the_admin_the_api_and_sign_in_stay_on_the_main_origin(cast):
    browser = cast.acme.admin.signed_in()
    pages = ["/admin/", "/accounts/password/reset/", "/accounts/login/?next=/x"]
    for path in (*pages, tenant_path(cast.acme.pk), cast.acme.url("/events")):
        assert at(browser, "app.saas.test", path).status_code in (200, 302)
        for host in (PORTAL, SUBDOMAIN):
            assert at(browser, host, path).url == MAIN + path
            assert at(browser, host, path, "post").json()["code"] == "wrong-origin"
    assert at(cast.acme.admin.api, PORTAL, cast.acme.url()).json()["code"] == "wrong-origin"


def test_a_sign_in_on_the_main_origin_reaches_a_custom_domain_once_confirmed(cast, client):
    main, visitor = cast.acme.member.signed_in(), Client()
    sent = at(visitor, PORTAL, "/own/function?page=2")
    assert sent.url.startswith(f"{MAIN}/domains/{PORTAL}/sign-in?")
    assert follow(client, sent).url.startswith("/accounts/login/")
    assert "belongs to Acme" in follow(main, sent).text
    arrived = follow(visitor, follow(main, sent, "post"))
    assert arrived.url == "/own/function?page=2"
    assert main.session.session_key not in str(arrived.cookies)
    assert listed(at(visitor, PORTAL)) == ["Acme"]
    assert at(visitor, PORTAL, "/own/orders").json()["total"] == 1
    main.post("/accounts/logout/")
    assert at(visitor, PORTAL).status_code == 302


def test_a_subdomain_needs_no_confirmation(cast):
    visitor = Client()
    follow(visitor, follow(cast.root.signed_in(), at(visitor, SUBDOMAIN)))
    assert listed(at(visitor, SUBDOMAIN)) == ["Acme"]


def test_a_pass_serves_only_the_tenant_views_of_its_own_domain(cast):
    add_member(actor=OPERATOR, tenant=cast.globex.pk, email=cast.acme.member.email)
    visitor = visiting(cast.acme.member.signed_in(), PORTAL)
    assert at(visitor, PORTAL).status_code == 200
    assert at(visitor, PORTAL, "/own/whoami").text == "AnonymousUser"
    for host, path in ((OTHER, "/own"), (SUBDOMAIN, "/own"), ("testserver", f"/t/{cast.acme.pk}")):
        assert at(visitor, host, f"{path}/function").status_code == 302
    visitor.handler.enforce_csrf_checks = True
    for path in ("/own/add", "/own/orders"):
        assert at(visitor, PORTAL, path, "post").status_code == 403


def test_a_view_on_a_custom_domain_cannot_act_in_the_visitors_other_tenants(cast):
    add_member(actor=OPERATOR, tenant=cast.globex.pk, email=cast.acme.member.email)
    main = cast.acme.member.signed_in()
    home, other = (f"/own/elsewhere/{org.pk}" for org in (cast.acme, cast.globex))
    visitor = visiting(main, PORTAL)
    assert at(visitor, PORTAL, home).text == "Acme"
    assert at(visitor, PORTAL, other).status_code == 403
    assert at(visiting(main, SUBDOMAIN), SUBDOMAIN, other).text == "Globex"


def test_a_pass_ends_with_the_membership_the_domain_or_its_time(cast, monkeypatch):
    member, viewer = (visiting(c.signed_in(), PORTAL) for c in (cast.acme.member, cast.acme.viewer))
    remove_identity(actor=OPERATOR, tenant=cast.acme.pk, uuid=cast.acme.member.identity.pk)
    assert (at(member, PORTAL).status_code, at(viewer, PORTAL).status_code) == (403, 200)
    with monkeypatch.context() as clock:
        later = time.time() + hosts.PASS_SECONDS + 5
        clock.setattr(time, "time", lambda: later)
        assert at(viewer, PORTAL).status_code == 302
    services.remove_domain(actor=OPERATOR, tenant=cast.acme.pk, uuid=cast.portal.pk)
    assert at(viewer, PORTAL).status_code == 404
    own(cast.acme, PORTAL)
    assert at(viewer, PORTAL).status_code == 302


def test_a_pass_is_judged_as_the_providers_sign_in_that_it_came_from(cast, rf, settings):
    idp, main, request = Idp(), Client(), rf.get("/")
    idp.link(cast.acme.tenant)
    actor = actor_for_token(idp.token())
    main.force_login(actor.user)
    request.session = main.session
    remember_sign_in(request, actor)
    request.session.save()
    visitor = visiting(main, PORTAL)
    assert listed(at(visitor, PORTAL)) == ["Acme"]
    settings.TENANTRY_PROVIDER_SESSION_HOURS = 0
    assert at(visitor, PORTAL).status_code == 302


def test_a_custom_domain_is_never_lent_a_system_administrator(cast):
    visitor = visiting(cast.acme.member.signed_in(), PORTAL)
    assert ticket_for(cast.root.signed_in(), Client(), PORTAL).status_code == 403
    groups = [cast.system.group("Administrators")]
    add_member(actor=OPERATOR, tenant=cast.system.pk, email=cast.acme.member.email, groups=groups)
    assert at(visitor, PORTAL).status_code == 302


def test_a_ticket_works_once_in_the_browser_that_asked_and_leads_nowhere_else(cast):
    main, visitor, other = cast.acme.member.signed_in(), Client(), Client()
    ticket = ticket_for(main, visitor, PORTAL)
    at(other, PORTAL)
    assert [follow(c, ticket).status_code for c in (other, visitor, visitor)] == [400, 302, 400]
    assert at(other, PORTAL, f"{hosts.TICKET_PATH}?ticket=é").status_code == 400
    for elsewhere in ("//example.test", "https://example.test", "/\\example.test"):
        query = f"nonce={other.cookies[hosts.NONCE_COOKIE].value}&next={elsewhere}"
        assert follow(other, main.post(f"/domains/{PORTAL}/sign-in?{query}")).url == "/"
        other.cookies.clear()
        at(other, PORTAL)
    assert main.post(f"/domains/{PORTAL}/sign-in").status_code == 400
    for name in ("unproven.test", "a%00b"):
        assert main.post(f"/domains/{name}/sign-in?{query}").status_code == 404


def test_the_middleware_needs_the_main_origin(settings):
    settings.TENANTRY_BASE_URL = ""
    with pytest.raises(ImproperlyConfigured, match="TENANTRY_BASE_URL"):
        DomainMiddleware(print)


def test_the_text_that_keys_a_pass_is_as_released():
    uuid = "00000000-0000-0000-0000-000000000007"
    assert repr(hosts.VerifiedHost(PORTAL, UUID(uuid), 3, True)) == (
        f"VerifiedHost(name='{PORTAL}', tenant_uuid=UUID('{uuid}'), serial=3, is_custom=True)"
    )
