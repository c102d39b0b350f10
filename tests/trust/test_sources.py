"""Access does not outlast its source, whether that is trust or a place in the tree."""

import pytest

from identities import services
from identities.credentials.actors import service
from identities.oversight import access_list
from tenants.access import actor_for_token, standing
from tenants.errors import Conflict
from tenants.models import Origin, Tenant
from tenants.services import (
    delete_tenant,
    move_tenant,
    restore_tenant,
    resume_tenant,
    suspend_tenant,
    update_tenant,
)
from tests.factories import OPERATOR, PersonFactory, ServiceFactory, TenantFactory
from trust.models import Grant
from trust.services import grant_trust, revoke_trust

HOLDS = ["Identity.*", "Token.*", "Invitation.*", "Invoice.List"]


class Legacy:
    """What an outsider leaves in a tenant, some of it at one remove."""

    def __init__(self, outsider, tenant):
        self.tenant = tenant
        self.own = ServiceFactory(tenant=tenant, permissions=HOLDS)
        made = ServiceFactory(tenant=tenant, by=outsider.actor, permissions=HOLDS)
        token = services.issue_service_token(
            actor=outsider.actor, tenant=tenant, identity_uuid=self.own.identity.pk
        )
        borrowed = service(self.own.identity, token_uuid=token.pk)
        self.services = [
            made,
            ServiceFactory(tenant=tenant, by=made.actor, permissions=HOLDS),
            ServiceFactory(tenant=tenant, by=borrowed, permissions=HOLDS),
        ]
        self.tokens = [token.token, *(each.token for each in self.services)]
        self.invited = [self._invite(by) for by in (outsider.actor, made.actor, borrowed)]
        self.admitted, sent = self._invite(outsider.actor)
        services.accept_invitation(actor=self.admitted.actor, tenant=tenant, uuid=sent.pk)

    def _invite(self, by):
        person = PersonFactory()
        return person, services.invite(actor=by, tenant=self.tenant, email=person.email, groups=[])

    def assert_works(self):
        assert all(map(actor_for_token, self.tokens))
        assert all(standing(s.actor, self.tenant).may("Invoice.List") for s in self.services)
        person, sent = self.invited.pop()
        services.accept_invitation(actor=person.actor, tenant=self.tenant, uuid=sent.pk)

    def assert_dead(self):
        assert not any(map(actor_for_token, self.tokens))
        assert not any(standing(s.actor, self.tenant).open_ways for s in self.services)
        for person, sent in self.invited:
            with pytest.raises(Conflict):
                services.accept_invitation(actor=person.actor, tenant=self.tenant, uuid=sent.pk)

    def assert_gone_but_for_people(self, source):
        self.assert_dead()
        assert not Origin.objects.filter(owner=self.tenant).exists()
        assert actor_for_token(self.own.token)
        marked = access_list(actor=OPERATOR, tenant=self.tenant, admitted=True)
        assert [(entry.identity.email, entry.admitted_from) for entry in marked] == [
            (self.admitted.email, source.tenant)
        ]


def end_trust(cast, regrant, pass_days):
    revoke_trust(actor=cast.acme.admin.actor, tenant=cast.acme.pk, trusted=cast.agency.pk)


def narrow(cast, regrant, pass_days):
    regrant(HOLDS)


def expire(cast, regrant, pass_days):
    pass_days(1)


def delete_the_agency(cast, regrant, pass_days):
    delete_tenant(actor=OPERATOR, tenant=cast.agency.tenant, confirm="Agency")
    restore_tenant(actor=OPERATOR, tenant=cast.agency.tenant)


@pytest.mark.parametrize("close", [end_trust, narrow, expire, delete_the_agency])
def test_what_a_delegate_made_ends_and_new_trust_does_not_revive_it(
    cast, regrant, pass_days, close
):
    regrant(days=1)
    legacy = Legacy(cast.agency.admin, cast.acme.tenant)
    close(cast, regrant, pass_days)
    legacy.assert_dead()
    regrant()
    legacy.assert_gone_but_for_people(cast.agency)


def test_it_follows_a_grant_that_is_widened_extended_or_cut_short(cast, regrant, pass_days):
    regrant(HOLDS, days=1)
    legacy = Legacy(cast.agency.admin, cast.acme.tenant)
    regrant(days=5)
    pass_days(2)
    legacy.assert_works()
    regrant(days=1)
    pass_days(1)
    legacy.assert_dead()


@pytest.mark.parametrize(
    ("outsider", "suspended"), [("agency", "agency"), ("agency", "acme"), ("reseller", "reseller")]
)
def test_it_is_stopped_for_as_long_as_a_side_is_suspended(cast, outsider, suspended):
    legacy = Legacy(getattr(cast, outsider).admin, cast.acme.tenant)
    suspend_tenant(actor=OPERATOR, tenant=getattr(cast, suspended).tenant)
    legacy.assert_dead()
    resume_tenant(actor=OPERATOR, tenant=getattr(cast, suspended).tenant)
    legacy.assert_works()


@pytest.mark.parametrize("how", ["barrier", "move"])
def test_what_an_ancestor_made_ends_throughout_the_subtree_that_it_loses(cast, how):
    acme, labs = cast.acme.tenant, cast.labs.tenant
    legacy = Legacy(cast.reseller.admin, labs)
    from_inside = ServiceFactory(tenant=labs, by=cast.acme.admin.actor)
    by_delegate = ServiceFactory(tenant=acme, by=cast.agency.admin.actor)
    if how == "barrier":
        update_tenant(actor=cast.acme.admin.actor, tenant=acme, self_managed=True)
        update_tenant(actor=cast.acme.admin.actor, tenant=acme, self_managed=False)
    else:
        move_tenant(actor=OPERATOR, tenant=acme, parent=cast.globex.tenant)
        move_tenant(actor=OPERATOR, tenant=acme, parent=cast.reseller.tenant)
    from_inside.api.read(cast.labs.url())
    by_delegate.api.read(cast.acme.url())
    services.remove_identity(actor=OPERATOR, tenant=labs, uuid=from_inside.identity.pk)
    legacy.assert_gone_but_for_people(cast.reseller)


def test_a_move_that_keeps_the_ancestor_keeps_what_it_made(cast):
    legacy = Legacy(cast.reseller.admin, cast.labs.tenant)
    sibling = TenantFactory(parent=cast.reseller.tenant)
    move_tenant(actor=cast.reseller.admin.actor, tenant=cast.labs.tenant, parent=sibling)
    legacy.assert_works()


def test_a_barrier_raised_behind_the_services_back_stops_it_too(cast):
    made = ServiceFactory(tenant=cast.labs.tenant, by=cast.reseller.admin.actor)
    made.api.read(cast.labs.url())
    Tenant.objects.filter(pk=cast.acme.pk).update(self_managed=True)
    made.api.expect(401, "GET", cast.labs.url())
    assert not standing(made.actor, cast.labs.tenant).open_ways


def test_so_does_a_grant_deleted_behind_the_services_back(cast):
    made = ServiceFactory(tenant=cast.acme.tenant, by=cast.agency.admin.actor)
    assert standing(made.actor, cast.acme.tenant).open_ways
    Grant.objects.all().delete()
    assert not standing(made.actor, cast.acme.tenant).open_ways


def test_no_other_grant_of_either_side_stands_in_for_the_deleted_one(cast):
    made = ServiceFactory(tenant=cast.acme.tenant, by=cast.agency.admin.actor)
    for tenant, trusted in ((cast.globex, cast.agency), (cast.acme, cast.globex)):
        grant_trust(actor=OPERATOR, tenant=tenant.pk, trusted=trusted.pk)
    assert standing(made.actor, cast.acme.tenant).open_ways
    Grant.objects.filter(tenant=cast.acme.pk, trusted=cast.agency.pk).delete()
    assert not standing(made.actor, cast.acme.tenant).open_ways


def test_an_expired_grant_renewed_behind_the_services_back_revives_nothing(
    cast, regrant, pass_days
):
    regrant(days=1)
    made = ServiceFactory(tenant=cast.acme.tenant, by=cast.agency.admin.actor)
    pass_days(1)
    Grant.objects.update(expires_at=None, remind_at=None)
    assert standing(cast.agency.admin.actor, cast.acme.tenant).open_ways
    assert not standing(made.actor, cast.acme.tenant).open_ways


def test_suspending_a_tenant_leaves_an_ancestors_token_known_but_shut_out(cast):
    made = ServiceFactory(tenant=cast.acme.tenant, by=cast.reseller.admin.actor)
    suspend_tenant(actor=OPERATOR, tenant=cast.acme.tenant)
    made.api.expect(403, "GET", cast.acme.url())


def test_a_member_who_is_also_a_delegate_keeps_only_what_they_could_make_as_a_member(cast):
    acme, held = cast.acme.tenant, ["Identity.Create", "Token.Create", "Tenant.Get"]
    both = PersonFactory(tenant=acme, email=cast.agency.admin.email, permissions=held)
    modest = ServiceFactory(tenant=acme, by=both.actor, permissions=["Tenant.Get"])
    drawn_from_trust = ServiceFactory(tenant=acme, by=both.actor, groups=["Members"])
    revoke_trust(actor=OPERATOR, tenant=acme, trusted=cast.agency.tenant)
    modest.api.read(cast.acme.url())
    drawn_from_trust.api.expect(401, "GET", cast.acme.url())


def test_people_whom_an_outsiders_service_lets_in_are_marked_too(cast):
    made = ServiceFactory(tenant=cast.acme.tenant, by=cast.agency.admin.actor, permissions=HOLDS)
    guest = PersonFactory()
    sent = services.invite(actor=made.actor, tenant=cast.acme.tenant, email=guest.email, groups=[])
    services.accept_invitation(actor=guest.actor, tenant=cast.acme.tenant, uuid=sent.pk)
    (entry,) = access_list(actor=OPERATOR, tenant=cast.acme.tenant, search=guest.email)
    assert entry.admitted_from == cast.agency.tenant
