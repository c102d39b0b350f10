import pytest
from django.db import connection

from tenants import SYSTEM_TENANT_UUID
from tests.effects import events, nothing_changes
from tests.factories import PersonFactory

from .providers import AUDIENCE, ME, SECRET, jwk, key_set, tenant_event

PROVIDERS = "/api/identity-providers"
NEW = {"slug": "new", "issuer": "https://new.test", "audience": AUDIENCE, "jwks": key_set()}


def test_a_provider_is_registered_read_changed_and_removed(cast):
    root = cast.root.api
    body = {**NEW, "parentUuid": str(cast.acme.pk), "claims": {"tenantId": "org.id"}}
    made = root.create(PROVIDERS, body)
    assert made["isTrusted"] is made["hasWebhookSecret"] is False
    assert (made["name"], made["claims"]) == ("new", {"tenantId": ["org.id"]})
    assert made["parentUuid"] == str(cast.acme.pk)
    path = f"{PROVIDERS}/{made['providerUuid']}"
    assert root.items(PROVIDERS) == [root.read(path)] == [root.read(f"{PROVIDERS}/new")] == [made]
    patch = {"isTrusted": True, "jwksUrl": "https://new.test/keys", "parentUuid": None}
    assert root.expect(200, "PATCH", path, patch) == {**made, **patch, "jwks": None}
    with nothing_changes():
        root.expect(200, "PATCH", path, patch)
    root.expect(204, "DELETE", path)
    root.refused(404, "GET", path)
    log = [e.type for e in events(SYSTEM_TENANT_UUID) if e.type.startswith("IdentityProvider")]
    assert log == [f"IdentityProvider{what}Event" for what in ("Added", "Updated", "Removed")]


def test_secrets_are_stored_encrypted_and_never_shown(cast, idp):
    path = f"{PROVIDERS}/idp"
    shown = cast.root.api.expect(200, "PATCH", path, {"clientId": "c", "clientSecret": SECRET})
    assert shown["hasClientSecret"] is shown["hasWebhookSecret"] is True
    with connection.cursor() as cursor:
        cursor.execute("SELECT p::text FROM provisioning_provider p")
        stored = cursor.fetchall()
    assert SECRET not in repr([shown, stored, [e.data for e in events(SYSTEM_TENANT_UUID)]])
    idp.tell(tenant_event())
    cast.root.api.expect(200, "PATCH", path, {"webhookSecret": None})
    assert idp.post(tenant_event()).status_code == 401


def test_no_group_of_the_system_tenant_but_its_administrators_will_do(cast):
    powerful = PersonFactory(tenant=cast.system.tenant, permissions=["*.*"], reach="subtree")
    powerful.api.refused(403, "GET", PROVIDERS)
    powerful.api.refused(403, "POST", PROVIDERS, NEW)
    cast.root.api.create(PROVIDERS, NEW)


def test_a_bad_configuration_is_refused_by_field(cast, idp):
    by_url = {"jwks": None}
    faults = [
        (400, "slug", {"slug": "Not A Slug"}),
        (409, "slug", {"slug": "idp"}),
        (409, "issuer", {"issuer": idp.provider.issuer}),
        (400, "issuer", {"issuer": "urn:new", "clientId": "c"}),
        (400, "audience", {"audience": ""}),
        (400, "jwksUrl", by_url),
        (400, "jwksUrl", {"jwksUrl": "https://new.test/keys"}),
        (400, "jwksUrl", {**by_url, "jwksUrl": "http://new.test/keys"}),
        (400, "jwksUrl", {**by_url, "jwksUrl": "ftp://new.test/keys"}),
        (400, "jwksUrl", {**by_url, "jwksUrl": "https://user:word@new.test/"}),
        (400, "jwksUrl", {**by_url, "jwksUrl": "https://[new"}),
        (400, "jwks", {"jwks": {}}),
        (400, "jwks", {"jwks": {"keys": [jwk(private=True)]}}),
        (400, "jwks", {"jwks": {"keys": [{"kty": "oct", "k": "c2VjcmV0"}]}}),
        (400, "jwks", {"jwks": {"keys": [jwk("RS256", "short")]}}),
        (400, "jwks", {"jwks": {"keys": [{**jwk(), "use": "enc"}]}}),
        (400, "jwks", {"jwks": {"keys": [jwk()] * 51}}),
        (400, "claims", {"claims": {"tenant": "org"}}),
        (400, "claims", {"claims": {"role": 1}}),
        (400, "claims", {"claims": {"tid": "a", "tenantId": "b"}}),
        (400, "roleGroups", {"roleGroups": {"a": "Members", "A": "Viewers"}}),
        (400, "parentUuid", {"parentUuid": cast.bridge.pk}),
        (400, "parentUuid", {"parentUuid": idp.provider.pk}),
    ]
    with nothing_changes():
        for status, field, fault in faults:
            problem = cast.root.api.expect(status, "POST", PROVIDERS, {**NEW, **fault})
            assert list(problem["errors"]) == [field], fault


@pytest.mark.parametrize("allowed", [False, True])
def test_plain_http_to_another_machine_needs_a_setting(cast, settings, allowed):
    settings.TENANTRY_PROVIDER_ALLOW_HTTP = allowed
    body = {**NEW, "jwks": None, "jwksUrl": "http://new.test/keys"}
    cast.root.api.expect(201 if allowed else 400, "POST", PROVIDERS, body)


def test_a_tenant_and_an_id_are_each_linked_once(cast, idp):
    root, path = cast.root.api, f"{PROVIDERS}/idp/tenants"
    idp.api(tid="made").read(ME)
    link = root.create(path, {"externalId": "org", "tenantUuid": cast.acme.pk})
    assert [each["isLinked"] for each in root.items(path)] == [False, True]
    assert root.read(cast.acme.url())["externalId"] == link["externalId"] == "org"
    for status, external_id, uuid in (
        *((409, "org", cast.globex.pk), (409, "made", cast.globex.pk), (409, "new", cast.acme.pk)),
        *((409, "new", cast.bridge.pk), (400, "new", idp.provider.pk)),
    ):
        root.refused(status, "POST", path, {"externalId": external_id, "tenantUuid": uuid})
    root.expect(204, "DELETE", f"{path}/{cast.acme.pk}")
    root.refused(404, "DELETE", f"{path}/{cast.acme.pk}")
    assert root.read(cast.acme.url())["externalId"] is None
    assert [e.type for e in events(cast.acme.tenant) if "inked" in e.type] == [
        "TenantLinkedEvent",
        "TenantUnlinkedEvent",
    ]
