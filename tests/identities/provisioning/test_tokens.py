import time

import jwt
import pytest

from identities.provisioning.statements.claims import look_up
from tenants.access import actor_for_token
from tenants.models import Tenant
from tests.clients import Api
from tests.effects import nothing_changes

from .providers import AUDIENCE, ME, START, Idp, jwk, private_key


@pytest.mark.parametrize("algorithm", ["RS256", "PS256", "ES256", "EdDSA"])
def test_each_algorithm_admits_its_own_key_and_no_other(db, algorithm):
    idp = Idp(jwks={"keys": [jwk(algorithm)]})
    forged = idp.api(algorithm=algorithm, key="other", headers={"kid": "one"})
    assert forged.refused(401, "GET", ME) == "invalid-token"
    assert idp.api(algorithm=algorithm).read(ME)["email"] == "ann@org.test"
    assert idp.api(algorithm=algorithm, headers={}).read(ME)["email"] == "ann@org.test"


def test_no_other_algorithm_is_accepted(db):
    public = jwk("RS256")
    idp = Idp(jwks={"keys": [{**public, "alg": "RS256"}]})
    claims = jwt.decode(idp.token(), options={"verify_signature": False})
    key = private_key("RS256", "one")
    with nothing_changes():
        for algorithm, secret in (
            *(("none", None), ("HS256", public["n"])),
            *(("RS512", key), ("PS256", key)),
        ):
            Api(jwt.encode(claims, secret, algorithm, {"kid": "one"})).refused(401, "GET", ME)
    Api(jwt.encode(claims, key, "RS256", {"kid": "one"})).read(ME)


def test_a_faulty_token_is_refused_with_its_cause_and_changes_nothing(idp):
    Idp("other", jwks={"keys": [jwk(name="theirs")]})
    faults = [
        ({"exp": int(time.time()) - 1}, "expired"),
        ({"exp": None}, "lacks the claim exp"),
        ({"exp": "soon"}, "not valid"),
        ({"exp": float("inf")}, "not valid"),
        ({"aud": "another"}, "another audience"),
        ({"aud": None}, "lacks the claim aud"),
        ({"iss": None}, "not valid"),
        ({"iss": "https://unknown.test"}, "not valid"),
        ({"iss": "https://other.test"}, "not valid"),
        ({"iss": "nul\0"}, "not valid"),
        ({"nbf": int(time.time()) + 600}, "not valid yet"),
        ({"iat": int(time.time()) + 600}, "not valid yet"),
        ({"iat": [1]}, "not valid"),
        ({"tid": None}, "lacks the claim tid / tenant_id"),
        ({"tid": ["a", "b"]}, "several values"),
        ({"tid": "x" * 501}, "1 to 500"),
        ({"tid": "nul\0"}, "1 to 500"),
        ({"sub": None}, "lacks the claim sub"),
        ({"role": [{"a": 1}]}, "role"),
    ]
    with nothing_changes():
        for claims, cause in faults:
            assert cause in idp.api(**claims).expect(401, "GET", ME)["detail"], claims
        for text in ("a.b.c", "..", "é.é.é", idp.token()[:-8]):
            Api(text).refused(401, "GET", ME)
    idp.api(aud=["another", AUDIENCE], iat=int(time.time()) + 20).read(ME)


def test_a_disabled_provider_admits_nobody_until_it_is_enabled(idp):
    api = idp.api()
    personal = Api(api.create(f"{ME}/tokens", {})["token"])
    idp.change(is_enabled=False)
    api.refused(401, "GET", ME)
    personal.refused(401, "GET", ME)
    assert idp.post({"event": "PING"}).status_code == 401
    idp.change(is_enabled=True)
    assert api.read(ME) == personal.read(ME)


def test_paths_reach_nested_claims_and_names_with_dots():
    claims = {"https://a.test/org": {"id": 1}, "a": {"b": {"c": 2}}, "one": {"k.1": {"id": 3}}}
    found = [look_up(claims, path) for path in ("https://a.test/org.id", "a.b.c", "one.*.id")]
    assert found == [1, 2, 3]
    assert [look_up(claims, path) for path in ("a.c", "a.b.c.d", "a.b.c.*")] == [None] * 3


def test_the_keycloak_recipe_reads_its_shape_of_token(db):
    claims = {
        "tenantId": ["organization.*.id", "tenant_id"],
        "tenantName": "organization",
        "role": "resource_access.tenantry.roles",
    }
    idp = Idp(claims=claims)
    roles = {"tenantry": {"roles": ["uma_protection", "admin"]}}
    idp.api(tid=None, organization={"initrode": {"id": "f3"}}, resource_access=roles).read(ME)
    assert idp.tenant("f3").name == "initrode"
    assert idp.people("f3") == {"ann@org.test": ["Administrators"]}
    both = {"initrode": {"id": "f3"}, "other": {"id": "f4"}}
    assert "several" in idp.api(organization=both).expect(401, "GET", ME)["detail"]


def test_the_auth0_recipe_reads_its_shape_of_token(db):
    prefix = "https://app.example.com/"
    names = {"email": f"{prefix}email", "role": f"{prefix}roles"}
    idp = Idp(claims={"tenantId": "org_id", "tenantName": "org_name", **names})
    custom = {names["email"]: "Bo@Org.test", names["role"]: ["Owner"]}
    idp.api(sub="auth0|1", org_id="org_X", org_name="initrode", **custom).read(ME)
    assert idp.people("org_X") == {"bo@org.test": ["Administrators"]}


def test_a_provider_of_one_organisation_needs_no_tenant_claim(db):
    idp = Idp(default_external_id="staff")
    idp.api(tid=None).read(ME)
    idp.api(tid=None, tenant_id=7).read(ME)
    assert idp.people("staff") == idp.people("7") == {"ann@org.test": ["Members"]}


@pytest.mark.parametrize(
    "marks",
    [
        {"sub": "sync", "client_id": "sync"},
        {"sub": None, "client_id": "sync", "email": None},
        {"sub": "sync@clients", "azp": "sync", "gty": "client-credentials"},
        {"sub": "5e1", "azp": "sync", "preferred_username": "service-account-sync"},
        {"sub": "5e1", "azp": "sync", "machine": True},
    ],
)
def test_a_client_credentials_token_acts_as_a_service(db, marks):
    idp = Idp(claims={"service": "machine"})
    me = idp.api(**marks).read(ME)
    assert (me["kind"], me["accountUuid"]) == ("service", None)
    assert idp.api(**marks, at=1).read(ME) == me
    assert idp.api(azp="sync").read(ME)["kind"] == "person"
    assert idp.people() == {"sync": ["Members"], "ann@org.test": ["Members"]}


def test_a_person_whose_subject_is_in_another_claim_is_no_service(db):
    idp = Idp(claims={"subject": "uid"})
    assert idp.api(sub=None, uid="ann", azp="web").read(ME)["kind"] == "person"
    assert idp.api(sub=None, azp="web", email=None).read(ME)["kind"] == "service"


def test_a_token_needs_no_date_and_no_address(idp):
    undated = idp.api(iat=None, email=None, role="OWNER").read(ME)
    assert idp.api(iat=-(10**400), email=None, role="OWNER").read(ME) == undated
    assert idp.people() == {"": ["Administrators"]}


def test_a_claim_may_be_configured_under_its_default_name(db):
    idp = Idp(claims={"tid": "org.id", "tenant_name": "org.name"})
    idp.api(org={"id": "o1", "name": "Initrode"}).read(ME)
    assert idp.tenant("o1").name == "Initrode"
    assert idp.provider.claims == {"tenantId": ["org.id"], "tenantName": ["org.name"]}


def test_a_known_token_costs_three_statements_and_no_write(idp, django_assert_num_queries):
    token = idp.token(iat=START, tenant_name="Initrode", role="ADMIN")
    first = actor_for_token(token)
    with nothing_changes(), django_assert_num_queries(3):
        assert actor_for_token(token) == first
    assert first.bound_tenant_uuid == Tenant.objects.get(name="Initrode").pk
