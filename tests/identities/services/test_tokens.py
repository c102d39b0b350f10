from datetime import timedelta

from django.utils import timezone

from identities.models import PersonalToken
from tenants.models import Tenant
from tests.clients import Api
from tests.effects import events

ME, MINE = "/api/accounts/me", "/api/accounts/me/tokens"


def test_a_personal_token_is_shown_once_and_ends_when_revoked(cast):
    api = cast.acme.member.api
    made = api.create(MINE, {"name": "Laptop"})
    assert Api(made["token"]).read(ME)["email"] == "member@acme.test"
    secret = made["token"][-64:]
    assert secret not in str([api.read(MINE), list(PersonalToken.objects.values())])
    assert secret not in str([event.data for event in events(cast.system.tenant)])
    assert api.items(MINE)[0]["lastUsedAt"]
    api.expect(204, "DELETE", f"{MINE}/{made['tokenUuid']}")
    assert Api(made["token"]).refused(401, "GET", ME) == "invalid-token"


def test_a_token_expires_and_cannot_make_one_that_lasts_longer(cast):
    soon = timezone.now() + timedelta(hours=1)
    short = cast.acme.member.api.create(MINE, {"expiresAt": soon.isoformat()})
    api = Api(short["token"])
    assert api.create(MINE)["expiresAt"] == short["expiresAt"]
    api.expect(400, "POST", MINE, {"expiresAt": "2001-01-01T00:00:00Z"})
    PersonalToken.objects.filter(pk=short["tokenUuid"]).update(expires_at=timezone.now())
    api.expect(401, "GET", ME)


def test_a_near_miss_is_no_token(cast):
    for token in (cast.acme.admin.token, cast.acme.service.token):
        Api(token).read(ME)
        flipped = token[:-1] + ("0" if token[-1] != "0" else "1")
        swapped = {"tnp_": "tns_", "tns_": "tnp_"}[token[:4]] + token[4:]
        for wrong in (flipped, swapped, token[:-1], token + "0", "é"):
            Api(wrong).expect(401, "GET", ME)


def test_a_deactivated_user_is_refused_by_token_and_by_cookie(cast):
    user, session = cast.acme.member.account.user, cast.acme.member.signed_in()
    user.is_active = False
    user.save()
    cast.acme.member.api.expect(401, "GET", ME)
    assert session.get(ME).status_code == 401


def test_a_service_token_acts_in_its_tenant_until_it_or_its_identity_goes(cast):
    admin, identity = (
        cast.acme.admin.api,
        cast.acme.url(f"/identities/{cast.acme.service.identity.pk}"),
    )
    made = admin.create(f"{identity}/tokens")
    second = Api(made["token"])
    assert [item["name"] for item in second.items(f"{ME}/tenants")] == ["Acme"]
    second.create(cast.acme.url("/groups"), {"name": "By robot"})
    assert events(cast.acme.tenant)[-1].actor["name"] == "Acme robot"
    admin.expect(204, "DELETE", f"{identity}/tokens/{made['tokenUuid']}")
    second.expect(401, "GET", ME)
    cast.acme.service.api.read(ME)
    admin.expect(204, "DELETE", identity)
    cast.acme.service.api.expect(401, "GET", ME)


def test_nobody_gets_a_token_for_another_person(cast):
    path = cast.acme.url(f"/identities/{cast.acme.member.identity.pk}/tokens")
    assert cast.root.api.refused(400, "POST", path) == "not-a-service"


def test_suspension_shuts_out_members_and_tokens_but_not_ancestors(cast):
    Tenant.objects.filter(pk=cast.acme.pk).update(status="suspended")
    for org in (cast.acme, cast.labs):
        for caller in (cast.acme.admin, cast.acme.service):
            caller.api.expect(403, "GET", org.url("/groups"))
        cast.reseller.admin.api.read(org.url("/groups"))
    cast.labs.admin.api.read(cast.labs.url("/groups"))


def test_failed_tokens_are_rate_limited_and_good_ones_are_not(cast, settings):
    settings.TENANTRY_RATES = {"failed-token": (2, 60)}
    answers = [Api("wrong").get(ME) for _ in range(3)]
    assert [answer.status_code for answer in answers] == [401, 401, 429]
    assert 0 < int(answers[-1]["Retry-After"]) <= 60
    cast.acme.member.api.read(ME)
