"""What stands for a caller: an actor, a user or a request."""

import pytest
from django.contrib.auth.models import AnonymousUser

from tenants.access import reachable_tenants, standing
from tenants.errors import Unauthenticated


def test_a_user_or_a_request_reaches_what_their_actor_does(cast, rf):
    admin, request = cast.acme.admin, rf.get("/")
    request.user, request.session = admin.user, {}
    for who in (admin.user, request):
        assert set(reachable_tenants(who)) == set(reachable_tenants(admin.actor))
        assert cast.acme.tenant in reachable_tenants(who)
        assert standing(who, cast.acme.tenant).may("Invoice.List")
        assert not standing(who, cast.initech.tenant).may("Invoice.List")


def test_nobody_and_a_deactivated_user_are_refused(cast):
    cast.acme.admin.user.is_active = False
    for who in (AnonymousUser(), cast.acme.admin.user):
        with pytest.raises(Unauthenticated):
            reachable_tenants(who)
