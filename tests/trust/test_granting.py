import json
from datetime import timedelta
from io import StringIO
from uuid import uuid4

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, transaction
from django.utils import timezone

from tenants.services import delete_tenant, restore_tenant
from tests.effects import events, nothing_changes, race
from tests.factories import OPERATOR, PersonFactory
from trust.models import Grant
from trust.services import grant_trust


def trust(tenant, trusted):
    return f"/auth/admin/tenants/{tenant.pk}/trust-tenant/{getattr(trusted, 'pk', trusted)}"


def listed(org, which):
    return org.admin.api.items(f"/auth/admin/tenants/{org.pk}/{which}-tenants")


def run(*arguments):
    output = StringIO()
    call_command(*arguments, stdout=output)
    return output.getvalue()


def test_b_trusts_a(cast, caplog):
    a, b, child = cast.decoy, cast.acme, cast.labs
    grant_trust(actor=OPERATOR, tenant=a.tenant, trusted=cast.globex.tenant)
    a.admin.api.expect(403, "GET", b.url("/identities"))
    b.admin.api.expect(204, "PUT", trust(b, a))

    caplog.clear()
    assert b.admin.email in [i["email"] for i in a.admin.api.items(b.url("/identities"))]
    a.admin.api.create(b.url("/groups"), {"name": "Billing"})
    for caller, context in [
        (a.member, b),
        (a.service, b),
        (b.admin, a),
        (cast.globex.admin, b),
        (a.admin, child),
    ]:
        assert caller.api.refused(403, "GET", context.url("/identities")) == "forbidden"
    a.admin.api.expect(403, "GET", b.url("/identities?mode=subtree"))

    read, write, member, *denials = [r.decision for r in caplog.records if hasattr(r, "decision")]
    assert {key: read[key] for key in read if key not in ("reasons", "requestId", "client")} == {
        "allowed": True,
        "permission": "Identity.List",
        "rule": "trust",
        "accountUuid": a.admin.account.pk,
        "identityUuid": a.admin.identity.pk,
        "subjectTenantUuid": a.pk,
        "contextTenantUuid": b.pk,
        "issuer": None,
    }
    assert read["client"].startswith("token:")
    assert (write["permission"], write["rule"]) == ("Group.Create", "trust")
    assert member["reasons"] == ("trust (Decoy): only its administrators are trusted.",)
    assert [denial["allowed"] for denial in (member, *denials)] == [False] * 6
    visits = [(e.type, e.subject_tenant_uuid) for e in events(b.tenant) if e.rule == "trust"]
    assert visits == [("TenantEnteredEvent", a.pk), ("GroupAddedEvent", a.pk)]

    b.admin.api.expect(204, "DELETE", trust(b, a))
    a.admin.api.expect(403, "GET", b.url("/identities"))
    for side in (a, b):
        (ended,) = events(side.tenant, "TrustRevokedEvent")
        assert (ended.data["name"], ended.data["trustedName"]) == ("Acme", "Decoy")


def test_both_sides_list_the_terms_and_repeating_changes_nothing(cast):
    path, api = trust(cast.acme, cast.agency), cast.acme.admin.api
    terms = {"permissions": ["Invoice.*"], "expiresAt": "2090-03-01T00:00:00Z"}
    api.expect(204, "PUT", path, terms)
    with nothing_changes():
        api.expect(204, "PUT", path, terms)
        api.expect(204, "DELETE", trust(cast.acme, cast.globex))
    (given,), (received,) = listed(cast.acme, "managed-by"), listed(cast.agency, "manages")
    assert given.items() >= {"tenantUuid": str(cast.agency.pk), "name": "Agency", **terms}.items()
    assert received.items() >= {"tenantUuid": str(cast.acme.pk), "name": "Acme", **terms}.items()
    assert listed(cast.acme, "manages") == listed(cast.agency, "managed-by") == []
    (updated,) = events(cast.agency.tenant, "TrustUpdatedEvent")
    assert updated.data["before"] == {"permissions": ["*.*"], "expiresAt": None}


def test_the_trusted_side_may_give_it_up(cast):
    cast.agency.member.api.expect(403, "DELETE", trust(cast.acme, cast.agency))
    cast.agency.admin.api.expect(204, "DELETE", trust(cast.acme, cast.agency))
    cast.agency.admin.api.expect(403, "GET", cast.acme.url())
    assert events(cast.acme.tenant, "TrustRevokedEvent")[0].data["reason"] == "trust-given-up"


def test_holding_the_permission_is_not_enough_to_grant(cast):
    manager = PersonFactory(tenant=cast.acme.tenant, permissions=["*.*"])
    manager.api.expect(403, "PUT", trust(cast.acme, cast.globex))
    manager.api.expect(204, "DELETE", trust(cast.acme, cast.agency))


def test_what_cannot_be_granted_is_refused_by_name(cast):
    acme, agency, root = cast.acme, cast.agency, cast.root.api
    past = timezone.now() - timedelta(seconds=1)
    delete_tenant(actor=OPERATOR, tenant=cast.labs.tenant, confirm="Acme Labs")
    with nothing_changes():
        for status, code, path, body in [
            (400, "self-trust", trust(acme, acme), None),
            (400, "cannot-grant-trust", trust(cast.system, acme), None),
            (400, "cannot-grant-trust", trust(cast.bridge, acme), None),
            (400, "cannot-receive-trust", trust(acme, cast.bridge), None),
            (404, "unknown-tenant", trust(acme, uuid4()), None),
            (404, "unknown-tenant", trust(acme, cast.labs), None),
            (409, "tenant-deleted", trust(cast.labs, acme), None),
            (400, "not-delegable", trust(acme, agency), {"permissions": ["Secret.Reveal"]}),
            (400, "unknown-permission", trust(acme, agency), {"permissions": ["Group.Fly"]}),
            (400, "invalid", trust(acme, agency), {"permissions": []}),
            (400, "invalid", trust(acme, agency), {"expiresAt": past}),
            (400, "invalid", trust(acme, agency), {"expiresAt": "9999-12-31T00:00:00Z"}),
        ]:
            assert root.refused(status, "PUT", path, body) == code, (path, body)
        assert acme.admin.api.refused(400, "DELETE", trust(acme, acme)) == "self-trust"


def test_the_database_keeps_the_same_rules(cast):
    for constraint, tenant, trusted in [
        ("one_grant_per_pair", cast.acme, cast.agency),
        ("tenant_does_not_trust_itself", cast.acme, cast.acme),
        ("system_tenant_grants_no_trust", cast.system, cast.acme),
        ("bridge_has_no_trust", cast.bridge, cast.acme),
        ("bridge_has_no_trust", cast.acme, cast.bridge),
    ]:
        with pytest.raises(IntegrityError, match=constraint), transaction.atomic():
            Grant.objects.create(tenant_id=tenant.pk, trusted_id=trusted.pk, permissions=["*.*"])


def test_deletion_ends_trust_both_ways_and_restoring_brings_none_back(cast):
    grant_trust(actor=OPERATOR, tenant=cast.agency.tenant, trusted=cast.globex.tenant)
    delete_tenant(actor=OPERATOR, tenant=cast.agency.tenant, confirm="Agency")
    restore_tenant(actor=OPERATOR, tenant=cast.agency.tenant)
    cast.agency.admin.api.read(cast.agency.url())
    cast.agency.admin.api.expect(403, "GET", cast.acme.url())
    cast.globex.admin.api.expect(403, "GET", cast.agency.url())


def test_the_commands(cast):
    terms = ("--permission", "Group.List", "Tenant.Get", "--expires", "2090-03-01")
    assert run("grant_trust", "globex", "--to", "Agency", *terms) == (
        "The administrators of Agency manage Globex with Group.List, Tenant.Get "
        "until 2090-03-01 00:00 UTC.\n"
    )
    cast.agency.admin.api.read(cast.globex.url("/groups"))
    assert json.loads(run("revoke_trust", "Globex", "--to", "Agency", "--json"))["ended"] is True
    assert run("revoke_trust", "Globex", "--to", "Agency") == "Globex did not trust Agency.\n"
    cast.agency.admin.api.expect(403, "GET", cast.globex.url("/groups"))
    with pytest.raises(CommandError, match="--expires takes a time like"):
        run("grant_trust", "Globex", "--to", "Agency", "--expires", "soon")
    with pytest.raises(CommandError, match="cannot trust itself"):
        run("grant_trust", "Globex", "--to", "Globex")


@pytest.mark.django_db(transaction=True)
def test_nothing_slips_in_while_trust_ends(cast):
    def make_a_service():
        body = {"kind": "service", "name": "Late"}
        return cast.agency.admin.api.send("POST", cast.acme.url("/identities"), body).status_code

    def end():
        return cast.acme.admin.api.send("DELETE", trust(cast.acme, cast.agency)).status_code

    ended, *made = race(end, *[make_a_service] * 4)
    assert ended == 204
    assert set(made) <= {201, 403}
    assert "Late" not in [
        i["name"] for i in cast.acme.admin.api.items(cast.acme.url("/identities"))
    ]


def test_a_tenant_trusts_only_so_many(cast, monkeypatch):
    monkeypatch.setattr("trust.services.MAX_TRUSTED", 1)
    api, another = cast.acme.admin.api, trust(cast.acme, cast.globex)
    with nothing_changes():
        assert api.refused(409, "PUT", another) == "too-many-trusted"
    api.expect(204, "PUT", trust(cast.acme, cast.agency), {"permissions": ["*.List"]})
    cast.globex.admin.api.expect(204, "PUT", trust(cast.globex, cast.agency))
    api.expect(204, "DELETE", trust(cast.acme, cast.agency))
    api.expect(204, "PUT", another)


def test_an_ancestor_manages_a_tenant_but_does_not_give_its_trust(cast):
    path = trust(cast.acme, cast.globex)
    cast.reseller.admin.api.create(cast.acme.url("/groups"), {"name": "Billing"})
    with nothing_changes():
        cast.reseller.admin.api.expect(403, "PUT", path)
    cast.acme.admin.api.expect(204, "PUT", path)
