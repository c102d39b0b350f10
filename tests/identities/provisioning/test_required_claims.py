import pytest
from django.test import Client

from tests.clients import Api
from tests.effects import nothing_changes
from tests.factories import url

from .openid import QUIET
from .providers import ME, Idp, user_event
from .test_admin import as_shown
from .test_service_tokens import issue


@pytest.mark.parametrize("tenant", [{"claims": {"tenantId": "hd"}}, {"default_external_id": "x"}])
def test_a_stranger_is_refused_and_nothing_is_made_for_them(db, tenant):
    idp = Idp(required_claims={"hd": ["org.test", "org.example"]}, **tenant)
    with nothing_changes():
        for hd in (None, "", "other.test", "ORG.test", "org.test.evil.test", [], [["org.test"]]):
            assert "claim hd" in idp.api(tid=None, hd=hd).expect(401, "GET", ME)["detail"]
        idp.api(tid=None, sub="sync", azp="sync").refused(401, "GET", ME)
    idp.api(tid=None, hd="org.example").read(ME)


def test_every_claim_needs_one_of_its_values(db):
    idp = Idp(required_claims={"realm.roles": "staff", "email_verified": True, "level": [2, 3]})
    good = {"realm": {"roles": ["other", "staff"]}, "email_verified": True, "level": 3}
    for fault in ({"realm": {"roles": ["other"]}}, {"email_verified": False}, {"level": 1}):
        idp.api(**good | fault).refused(401, "GET", ME)
    idp.api(**good).read(ME)
    with nothing_changes():
        idp.api(**good | {"level": "2"}).read(ME)


def test_what_was_made_earlier_waits_until_its_maker_shows_the_values(idp):
    def made_by(api):
        return Api(api.create(f"{ME}/tokens", {})["token"]), issue(api, idp.tenant())

    def statuses():
        return [api.get(url(idp.tenant())).status_code for api in (*anns, *strangers)]

    ann = idp.api(role="ADMIN", hd="org.test")
    anns, strangers = made_by(ann), made_by(idp.api(sub="eve", role="ADMIN"))
    idp.change(required_claims={"hd": "org.test"})
    idp.tell(user_event(1, id="eve"))
    assert statuses() == [401] * 4
    ann.read(ME)
    assert statuses() == [200, 200, 401, 401]
    idp.change(required_claims={"hd": ["org.test", "org.example"]}, is_enabled=False)
    idp.change(is_enabled=True)
    assert statuses() == [200, 200, 401, 401]
    idp.change(required_claims={"hd": "org.example"})
    assert statuses() == [401] * 4
    idp.change(required_claims={})
    assert statuses() == [200] * 4


@QUIET
def test_they_apply_to_signing_in_and_to_a_session(db, openid):
    idp, stranger, ann = openid.register(), Client(), Client()
    openid.sign_in(stranger, subject="eve")
    assert stranger.get(ME).status_code == 200
    idp.change(required_claims={"hd": "org.test"})
    assert stranger.get(ME).status_code == 401
    refused = openid.sign_in(stranger, subject="eve", hd="other.test")
    assert (refused.status_code, "claim hd" in refused.text) == (403, True)
    openid.sign_in(ann, hd="org.test")
    assert [client.get(ME).status_code for client in (stranger, ann)] == [401, 200]


def test_they_are_set_over_the_api(cast, idp):
    path, root = "/api/identity-providers/idp", cast.root.api
    body = {"requiredClaims": {"org_id": "a", "email_verified": True}}
    stored = {"org_id": ["a"], "email_verified": ["true"]}
    assert root.expect(200, "PATCH", path, body)["requiredClaims"] == stored
    for bad in ({"hd": []}, {"hd": ""}, {"": "a"}, {"hd": None}, {"hd": {"a": 1}}, ["hd"]):
        root.expect(400, "PATCH", path, {"requiredClaims": bad})
    assert root.read(path)["requiredClaims"] == stored


def test_they_are_set_in_the_admin(cast, idp):
    client, path = cast.root.signed_in(), f"/admin/providers/{idp.provider.pk}/edit/"

    def save(text):
        return client.post(path, {**as_shown(client, path), "required_claims": text}, follow=True)

    assert "hd = org.test" in save("hd = org.test\r\ngroups=cn=staff,dc=org").text
    assert list(save("hd =").context["form"].errors) == ["required_claims"]
    client.post(path, as_shown(client, path))
    idp.provider.refresh_from_db()
    assert idp.provider.required_claims == {"hd": ["org.test"], "groups": ["cn=staff,dc=org"]}
