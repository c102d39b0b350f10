"""Tokens in the shapes that providers document, read with the recipes of the manual."""

import json
import re
from pathlib import Path

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from identities.models import Account, Identity
from identities.services import issue_personal_token
from tenants.access import actor_for_token
from tenants.isolation import tenant_scope
from tests.clients import Api
from tests.effects import nothing_changes
from tests.factories import OPERATOR, GroupFactory, url
from trust.services import grant_trust

from .providers import AUDIENCE, ME, Idp, user_event

MANUAL = Path(__file__).parents[3] / "docs" / "operators/provider-recipes.md"
BLOCKS = re.findall(r'```json\n(\{"slug".*?)```', MANUAL.read_text(), re.DOTALL)
RECIPES = {recipe["slug"]: recipe for recipe in map(json.loads, BLOCKS)}

ADMIN, MEMBER = ["Administrators"], ["Members"]
ANN = "ann@example.com"
NOT_ACCESS = "Send an access token"

KEYCLOAK = {"typ": "Bearer", "azp": "tenantry", "scope": "profile email", "acr": "1"}
KEYCLOAK_PERSON = {
    **KEYCLOAK,
    "sub": "7c1e",
    "sid": "b2f0",
    "email": ANN,
    "preferred_username": "ann",
    "organization": {"initrode": {"id": "f3"}},
    "resource_access": {"tenantry": {"roles": ["admin"]}},
}
KEYCLOAK_MACHINE = {
    **KEYCLOAK,
    "sub": "91aa",
    "azp": "sync",
    "client_id": "sync",
    "tenant_id": "f3",
    "clientHost": "192.0.2.1",
    "preferred_username": "service-account-sync",
}
AUTH0_PERSON = {
    "sub": "auth0|1",
    "azp": "web",
    "scope": "openid",
    "org_id": "org_X",
    "https://app.example.com/email": ANN,
    "https://app.example.com/roles": ["Owner"],
}
AUTH0_MACHINE = {"sub": "sync@clients", "org_id": "org_X", "scope": "read"}
OKTA = {"ver": 1, "jti": "AT.x", "cid": "0oa1", "scp": ["api"]}
OKTA_PERSON = {**OKTA, "sub": ANN, "uid": "00u1", "email": ANN, "groups": ["Admin"]}
ENTRA = {"tid": RECIPES["entra"]["requiredClaims"]["tid"], "oid": "0b1d", "uti": "u", "rh": "r"}
ENTRA_V1 = {**ENTRA, "ver": "1.0", "appid": "sync", "appidacr": "1"}
ENTRA_V2 = {**ENTRA, "ver": "2.0", "azp": "sync", "azpacr": "1"}
ENTRA_USER = {"sub": "pairwise", "name": "Ann", "roles": ["Admin"]}
GOOGLE_PERSON = {"sub": "1076", "azp": "web", "email": ANN, "hd": "example.com"}
ROBOT = "sync@project.iam.gserviceaccount.com"


def person(groups):
    return "person", {ANN: groups}


def service(name):
    return "service", {name: MEMBER}


def to_client(recipe):
    return {"aud": RECIPES[recipe]["clientId"]}


# Each has a recipe, the claims, and whom they stand for or the cause of their refusal.
SHAPES = {
    "Keycloak person": ("keycloak", KEYCLOAK_PERSON, person(ADMIN)),
    "Keycloak 24 person, with a nonce": (
        "keycloak",
        {**KEYCLOAK_PERSON, "nonce": "n", "session_state": "b2f0"},
        person(ADMIN),
    ),
    "Keycloak person without the basic scope": (
        "keycloak",
        {**KEYCLOAK_PERSON, "sub": None},
        "lacks the claim sub",
    ),
    "Keycloak lightweight token": (
        "keycloak",
        {**KEYCLOAK, "sid": "b2f0", "tenant_id": "f3"},
        "lacks the claim sub",
    ),
    "Keycloak person named like a machine": (
        "keycloak",
        {**KEYCLOAK_PERSON, "sub": None, "preferred_username": "service-account-tenantry"},
        "lacks the claim sub",
    ),
    "Keycloak machine": ("keycloak", KEYCLOAK_MACHINE, service("sync")),
    "Keycloak machine without the basic scope": (
        "keycloak",
        {**KEYCLOAK_MACHINE, "sub": None},
        service("sync"),
    ),
    "Keycloak machine without the profile scope": (
        "keycloak",
        {**KEYCLOAK_MACHINE, "preferred_username": None},
        service("sync"),
    ),
    "Keycloak ID token": ("keycloak", {**KEYCLOAK_PERSON, "typ": "ID"}, NOT_ACCESS),
    "Keycloak logout token": ("keycloak", {**KEYCLOAK_PERSON, "typ": "Logout"}, NOT_ACCESS),
    "Keycloak DPoP token": ("keycloak", {**KEYCLOAK_PERSON, "cnf": {"jkt": "0Z"}}, "cnf"),
    "Auth0 person": ("auth0", AUTH0_PERSON, person(ADMIN)),
    "Auth0 person, RFC 9068": (
        "auth0",
        {**AUTH0_PERSON, "azp": None, "client_id": "web", "headers": {"typ": "at+jwt"}},
        person(ADMIN),
    ),
    "Auth0 machine": (
        "auth0",
        {**AUTH0_MACHINE, "azp": "sync", "gty": "client-credentials"},
        service("sync"),
    ),
    "Auth0 machine, RFC 9068": (
        "auth0",
        {**AUTH0_MACHINE, "client_id": "sync", "headers": {"typ": "at+jwt"}},
        service("sync"),
    ),
    "Auth0 machine with a certificate": (
        "auth0",
        {**AUTH0_MACHINE, "cnf": {"x5t#S256": "bw"}},
        "cnf",
    ),
    "Auth0 ID token": ("auth0", {**AUTH0_PERSON, **to_client("auth0")}, "another audience"),
    "Okta person": ("okta", OKTA_PERSON, person(ADMIN)),
    "Okta person whose login is a client's id": (
        "okta",
        {**OKTA_PERSON, "sub": "0oa1"},
        person(ADMIN),
    ),
    "Okta machine": ("okta", {**OKTA, "sub": "0oa1"}, service("0oa1")),
    "Okta ID token": ("okta", {"sub": "00u1", "jti": "ID.x", "amr": ["pwd"]}, NOT_ACCESS),
    "Entra v1 person": (
        "entra",
        {**ENTRA_V1, **ENTRA_USER, "scp": "use", "upn": ANN, "unique_name": ANN},
        person(ADMIN),
    ),
    "Entra v2 person": (
        "entra",
        {**ENTRA_V2, **ENTRA_USER, "scp": "use", "preferred_username": ANN},
        person(ADMIN),
    ),
    "Entra B2C person, with a nonce": (
        "entra",
        {**ENTRA_V2, "sub": "0b1d", "scp": "use", "nonce": "n", "email": ANN},
        person(MEMBER),
    ),
    "Entra v1 machine": ("entra", {**ENTRA_V1, "sub": "0b1d"}, service("sync")),
    "Entra v2 machine": ("entra", {**ENTRA_V2, "sub": "0b1d"}, service("sync")),
    "Entra machine with idtyp": (
        "entra",
        {**ENTRA_V2, "sub": "0b1d", "idtyp": "app"},
        service("sync"),
    ),
    "Entra ID token": ("entra", {**ENTRA, **ENTRA_USER, "nonce": "n"}, NOT_ACCESS),
    "Entra ID token after a refresh": ("entra", {**ENTRA, **ENTRA_USER}, NOT_ACCESS),
    "Google ID token": ("google", {**GOOGLE_PERSON, "at_hash": "h"}, NOT_ACCESS),
    "Google ID token for the client": (
        "google",
        {**GOOGLE_PERSON, **to_client("google")},
        "another audience",
    ),
    "Google machine of a stranger": ("google", {"sub": "11", "azp": "11"}, "claim hd"),
    "Google machine": ("google-machines", {"sub": "11", "azp": "11"}, service("11")),
    "Google machine named by address": (
        "google-machines",
        {"sub": "11", "azp": ROBOT, "email": ROBOT},
        service(ROBOT),
    ),
}


def follow(cast, name):
    """Register the recipe as it is printed, but with keys that the tests hold."""
    recipe = dict(RECIPES[name.removesuffix("-machines")])
    if name.endswith("-machines"):
        recipe["requiredClaims"] = {"sub": ["11", "12"]}
    idp = Idp(recipe.pop("slug"))
    del recipe["jwksUrl"]
    cast.root.api.expect(200, "PATCH", f"/api/identity-providers/{idp.provider.pk}", recipe)
    idp.provider.refresh_from_db()
    return idp


@pytest.mark.parametrize(("recipe", "claims", "expected"), SHAPES.values(), ids=SHAPES)
def test_each_shape_stands_for_whom_it_should(cast, recipe, claims, expected):
    idp = follow(cast, recipe)
    api = idp.api(
        **{"aud": idp.provider.audience, "sub": None, "tid": None, "email": None} | claims
    )
    if isinstance(expected, str):
        assert expected in api.expect(401, "GET", ME)["detail"]
        assert not idp.provider.tenants.exists()
    else:
        kind = api.read(ME)["kind"]
        assert (kind, idp.people(idp.provider.tenants.get().external_id)) == expected


def test_people_without_a_subject_do_not_become_one_service(idp):
    shape = {"sub": None, "azp": "web"}
    with nothing_changes():
        for marks in (
            {"sid": "1", "role": "ADMIN"},
            {"sid": "2", "email": None},
            {"client_id": "web"},
            {"email": None, "preferred_username": "bo"},
            {"email": None, "auth_time": 1},
            {"email": None, "client_id": "web", "user_name": "bo"},
        ):
            assert (
                "lacks the claim sub" in idp.api(**shape, **marks).expect(401, "GET", ME)["detail"]
            )
    assert idp.api(**shape, email=None).read(ME)["kind"] == "service"


@pytest.mark.parametrize("mark", [{"typ": "ID"}, {"nonce": "n"}, {"at_hash": "h"}, {"cnf": {}}])
def test_each_mark_of_another_kind_of_token_is_enough(idp, mark):
    idp.api().read(ME)
    assert idp.api(**mark).refused(401, "GET", ME) == "invalid-token"


def test_odd_values_in_the_marks_are_no_error(idp):
    for name in ("typ", "jti", "cid", "appid", "oid", "gty", "scope", "preferred_username"):
        for value in ([], {"a": [1]}, 5):
            assert idp.api(**{name: value}).read(ME)["kind"] == "person"


def test_a_machine_on_record_as_a_person_becomes_a_service_with_its_groups(cast):
    idp = Idp(is_trusted=True)
    machine = {"sub": "0oa1", "email": None, "role": "ADMIN"}
    unrecognised = idp.api(**machine)
    account = Account.objects.get(pk=unrecognised.read(ME)["accountUuid"])
    personal = Api(issue_personal_token(actor=OPERATOR, account=account).token)
    grant_trust(actor=OPERATOR, tenant=cast.globex.tenant, trusted=idp.tenant())
    personal.read(cast.globex.url())
    with tenant_scope(idp.tenant()):
        billing = GroupFactory(tenant=idp.tenant(), name="Billing")
        Identity.objects.get().memberships.create(group=billing)

    api = idp.api(**machine, cid="0oa1")
    assert api.read(ME)["kind"] == "service"
    assert idp.people() == {"0oa1": ["Administrators", "Billing"]}
    api.read(url(idp.tenant(), "/identities"))
    api.refused(403, "GET", cast.globex.url())
    api.refused(403, "POST", f"{ME}/tokens", {})
    personal.refused(401, "GET", ME)


def test_such_a_machine_stays_disabled(idp):
    idp.tell(user_event(id="0oa1", email=None, enabled=False))
    idp.api(at=1, sub="0oa1", cid="0oa1", email=None).refused(401, "GET", ME)
    idp.api(at=1, sub="0oa2", cid="0oa2", email=None).read(ME)


@pytest.mark.parametrize("machine", [{"sub": None, "client_id": "7"}, {"sub": "7", "azp": "7"}])
def test_a_client_whose_id_equals_a_persons_does_not_take_their_place(idp, machine):
    idp.tell(user_event(id="7", email=None, name="Ann", role="ADMIN"))
    personal = Api(idp.api(sub="7", email=None).create(f"{ME}/tokens", {})["token"])
    idp.api(**machine, email=None).read(ME)
    assert idp.people() == {"Ann": ADMIN, "7": MEMBER}
    personal.read(ME)


def test_a_machine_known_by_the_mapping_may_have_the_sign_in_client_as_its_audience(db):
    idp = Idp(client_id=AUDIENCE, claims={"service": "robot"})
    assert idp.api(sub="sync", email=None, robot=True).read(ME)["kind"] == "service"
    assert NOT_ACCESS in idp.api().expect(401, "GET", ME)["detail"]


def test_a_machines_next_token_costs_no_more_for_the_checks_on_it(idp):
    def statements(at):
        token = idp.token(at=at, sub="sync", azp="sync", email=None, hd="org.test")
        with CaptureQueriesContext(connection) as made:
            actor_for_token(token)
        return [query["sql"] for query in made]

    statements(0)
    plain = statements(1)
    assert not any("provisioning_externalaccount" in sql for sql in plain)
    idp.change(required_claims={"hd": "org.test"})
    statements(2)
    assert len(statements(3)) == len(plain)
