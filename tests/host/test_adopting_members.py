import pytest
from django.contrib.auth.models import User

from identities.services import adopt_members
from tenants.errors import Conflict, Forbidden, Invalid

from ..effects import nothing_changes
from ..factories import OPERATOR


def test_only_the_system_adopts_users_and_it_vouches_for_none(cast):
    users = [User.objects.create_user("ann", "Ann@example.test"), cast.acme.member.user]
    arguments = {"tenant": cast.acme.tenant, "users": users, "group": "viewers"}
    with nothing_changes():
        with pytest.raises(Forbidden):
            adopt_members(actor=cast.acme.admin.actor, **arguments)
        with pytest.raises(Invalid, match="no group 'Owners'"):
            adopt_members(actor=OPERATOR, **arguments | {"group": "Owners"})
        with pytest.raises(Conflict):
            adopt_members(actor=OPERATOR, **arguments | {"tenant": cast.bridge.tenant})

    [ann] = adopt_members(actor=OPERATOR, **arguments)

    assert not ann.account.email_verified
    people = {
        i["email"]: i["groupUuids"] for i in cast.acme.admin.api.items(cast.acme.url("/identities"))
    }
    assert people["ann@example.test"] == [str(cast.acme.group("Viewers").pk)]
    assert people[cast.acme.member.email] == [str(cast.acme.group("Members").pk)]
