from functools import partial

import pytest

from identities.models import Account, Identity
from tenants.isolation import tenant_scope
from tests.effects import race
from tests.factories import PersonFactory, TenantFactory

pytestmark = pytest.mark.django_db(transaction=True)


def statuses(*calls):
    return sorted(response.status_code for response in race(*calls))


def test_two_administrators_cannot_remove_or_demote_each_other_at_once(cast):
    for method, body in (("DELETE", None), ("PATCH", {"groupUuids": []})):
        tenant = TenantFactory()
        pair = [PersonFactory(tenant=tenant, groups=["Administrators"]) for _ in range(2)]
        paths = [f"/api/tenants/{tenant.pk}/identities/{each.identity.pk}" for each in pair]
        won, lost = statuses(*(partial(cast.root.api.send, method, path, body) for path in paths))
        assert (won < 300, lost) == (True, 409)
        with tenant_scope(tenant):
            assert Identity.objects.administrators().count() == 1


def test_an_invitation_is_made_once_and_answered_once(cast):
    path, body = cast.acme.url("/invitations"), {"email": cast.stranger.email}
    inviting = [partial(cast.acme.admin.api.send, "POST", path, body) for _ in range(4)]
    assert statuses(*inviting) == [201, 409, 409, 409]
    path += "/" + cast.acme.admin.api.items(path)[0]["invitationUuid"]
    answers = [
        partial(cast.stranger.api.send, "PATCH", path),
        partial(cast.stranger.api.send, "PATCH", path),
        partial(cast.stranger.api.send, "POST", f"{path}/decline"),
        partial(cast.acme.admin.api.send, "POST", f"{path}/revoke"),
    ]
    assert statuses(*answers) == [200, 409, 409, 409]


def test_a_new_address_added_to_several_tenants_at_once_gets_one_account(cast):
    body = {"email": "new@example.test"}
    orgs = (cast.acme, cast.globex, cast.agency, cast.decoy)
    adding = [partial(cast.root.api.send, "POST", org.url("/identities"), body) for org in orgs]
    assert statuses(*adding) == [201] * 4
    assert Account.objects.filter(email=body["email"]).count() == 1
