from uuid import uuid4

import pytest
from django.core.management import call_command
from django.urls import reverse

from tests.clients import Api
from tests.effects import events, nothing_changes
from tests.factories import GroupFactory, url


def test_an_error_is_a_problem_that_names_its_field(cast):
    response = cast.acme.admin.api.send("POST", cast.acme.url("/groups"), {"groupUuid": "x"})
    assert response["Content-Type"] == "application/problem+json"
    problem = response.json()
    assert (problem["status"], problem["code"]) == (400, "invalid")
    assert set(problem["errors"]) == {"name", "groupUuid"}


def test_no_credential_is_401_with_a_challenge(cast):
    response = Api().get(cast.acme.url())
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")


def test_only_a_system_administrator_learns_that_a_tenant_is_missing(cast):
    api, missing = cast.acme.admin.api, url(uuid4(), "/groups")
    assert api.expect(403, "GET", missing) == api.expect(403, "GET", cast.decoy.url("/groups"))
    cast.root.api.expect(404, "GET", missing)


def test_a_tenant_named_in_the_body_scopes_nothing(cast):
    body = {"name": "Billing", "tenantUuid": cast.decoy.pk, "tenant": cast.decoy.pk}
    assert cast.root.api.create(cast.acme.url("/groups"), body)["tenantUuid"] == str(cast.acme.pk)


def test_a_token_outranks_the_cookie_beside_it(cast):
    session = cast.decoy.admin.signed_in()
    bearer = {"Authorization": f"Bearer {cast.acme.admin.token}"}
    assert session.get(cast.decoy.url()).status_code == 200
    assert session.get(cast.decoy.url(), headers=bearer).status_code == 403
    assert session.get(cast.decoy.url(), headers={"Authorization": "Bearer x"}).status_code == 401


def test_a_session_needs_its_csrf_token_to_write(cast):
    session = cast.acme.admin.signed_in(enforce_csrf_checks=True)
    request = (cast.acme.url("/groups"), {"name": "Billing"}, "application/json")
    assert session.post(*request).status_code == 403
    session.get(reverse("account_change_password"))
    proof = {"X-CSRFToken": session.cookies["csrftoken"].value}
    assert session.post(*request, headers=proof).status_code == 201


def test_lists_are_paged_and_ordered(cast):
    for name in "CAB":
        GroupFactory(tenant=cast.acme.tenant, name=f"Z{name}")
    page = cast.acme.admin.api.read(cast.acme.url("/groups?orderBy=-name&pageSize=2&page=2"))
    assert [item["name"] for item in page.pop("items")] == ["ZA", "Viewers"]
    assert page == {"total": 6, "page": 2, "pageSize": 2}
    assert cast.acme.admin.api.items(cast.acme.url("/groups?page=9")) == []


@pytest.mark.parametrize(
    ("page", "size", "items", "statements"),
    [(1, 4, 3, 3), (1, 3, 3, 4), (1, 2, 2, 4), (2, 2, 1, 3), (2, 3, 0, 4), (9, 2, 0, 4)],
)
def test_every_page_has_the_total_and_a_short_one_needs_no_count(
    cast, django_assert_num_queries, page, size, items, statements
):
    api, path = cast.acme.admin.api, cast.acme.url(f"/groups?page={page}&pageSize={size}")
    api.read(path)  # notes the token's use
    with django_assert_num_queries(statements):
        answer = api.read(path)
    assert (len(answer["items"]), answer["total"]) == (items, 3)


@pytest.mark.parametrize(
    "query",
    [
        "page=0",
        "page=" + "9" * 40,
        "pageSize=501",
        "orderBy=digest",
        "mode=all",
        "name=%00",
        "tenantStatus=x",
    ],
)
def test_a_bad_query_is_400(cast, query):
    cast.acme.admin.api.expect(400, "GET", cast.acme.url(f"/groups?{query}"))


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"{", 400),
        (b"[]", 400),
        (b"\xff\xfe\x00", 400),
        (b'{"name": "a\\u0000"}', 400),
        (b'{"name": "\\ud800"}', 400),
        (b'{"name": "a", "x": NaN}', 400),
        (b"[" * 100_000, 400),
        (b'{"name": "a", "x": ' + b"9" * 10_000 + b"}", 400),
        (b'{"name": "' + b"a" * 201 + b'"}', 400),
        (b'{"name": "' + b"a" * 2_000_000 + b'"}', 413),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_body_is_refused(cast, body, status):
    with nothing_changes():
        response = cast.acme.admin.api.post(cast.acme.url("/groups"), body, "application/json")
    assert (response.status_code, response.json()["status"]) == (status, status)


def test_a_wrong_method_type_or_slash_is_a_problem_too(cast):
    api, path = cast.acme.admin.api, cast.acme.url("/groups")
    api.expect(405, "PUT", path)
    api.expect(404, "GET", f"{path}/")
    api.expect(404, "GET", f"{path}/not-a-uuid")
    assert api.post(path, "name=x", "text/plain").json()["status"] == 415


def test_an_event_names_its_actor_rule_and_request(cast):
    response = cast.reseller.admin.api.send("POST", cast.acme.url("/groups"), {"name": "Billing"})
    newest = cast.acme.admin.api.items(cast.acme.url("/events?type=GroupAddedEvent"))[0]
    assert (newest["data"]["name"], newest["actor"]["email"]) == ("Billing", "admin@reseller.test")
    assert (newest["rule"], newest["subjectTenantUuid"]) == ("ancestor", str(cast.reseller.pk))
    assert newest["requestId"] == response["X-Request-ID"]
    assert newest["createdAt"].endswith("Z")


def test_a_system_administrators_visit_shows_once_in_the_tenants_log(cast):
    for caller in (cast.root, cast.root, cast.acme.admin):
        caller.api.read(cast.acme.url("/groups"))
    (entry,) = events(cast.acme.tenant, "TenantEnteredEvent")
    assert (entry.rule, entry.actor["email"]) == ("system", "root@system.test")


def test_a_partner_is_found_by_exact_name_within_a_rate(cast, settings):
    settings.TENANTRY_RATES = {"tenant-lookup": (2, 60)}
    api = cast.acme.admin.api
    found = api.read("/api/tenant-lookup?name=+GLOBEX")
    assert found == {"tenantUuid": str(cast.globex.pk), "name": "Globex"}
    api.expect(404, "GET", "/api/tenant-lookup?name=Glob")
    api.expect(429, "GET", "/api/tenant-lookup?name=Globex")


def test_the_openapi_document_is_valid_and_served(db, client, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", file=str(tmp_path / "schema"))
    paths = client.get("/api/schema").json()["paths"]
    assert set(paths["/api/tenants/{tenantUuid}/stakeholders"]) == {"get", "post"}
