"""A webhook gives its maker no more than they may read, and ends with their way in."""

from datetime import timedelta

import pytest
from django.utils import timezone

from bridges.services import revoke_identity_invitation
from identities.services import remove_identity, update_identity
from tenants.errors import Conflict, Forbidden
from tenants.models import Origin
from tenants.services import move_tenant, resume_tenant, suspend_tenant, update_tenant
from tenants.webhooks import services
from tests.effects import events, run_jobs
from tests.factories import OPERATOR, GroupFactory, PersonFactory, ServiceFactory, identity_of
from trust.models import Grant
from trust.services import grant_trust, revoke_trust
from trust.tasks import watch_expiries

from .steps import CHANGE, happen, stored, work

HOOKING = ["Webhook.*", "Event.List"]


def trust(cast):
    return {"actor": OPERATOR, "tenant": cast.acme.tenant, "trusted": cast.agency.tenant}


def on(webhook, caller):
    return {"actor": caller.actor, "tenant": webhook.tenant_id, "uuid": webhook.pk}


def delegate(cast):
    return cast.acme, cast.agency.admin


def delegates_service(cast):
    by = cast.agency.admin.actor
    return cast.acme, ServiceFactory(tenant=cast.acme.tenant, permissions=HOOKING, by=by)


def ancestor(cast):
    return cast.labs, cast.reseller.admin


def partner(cast):
    bridge, person = cast.bridge.tenant, cast.globex.member
    groups = [GroupFactory(tenant=bridge, permissions=HOOKING)]
    update_identity(
        actor=OPERATOR, tenant=bridge, uuid=identity_of(person, bridge).pk, groups=groups
    )
    return cast.bridge, person


def member_who_reads_from_above(cast):
    person = PersonFactory(tenant=cast.reseller.tenant, permissions=["Event.List"], reach="subtree")
    PersonFactory(tenant=cast.labs.tenant, email=person.email, permissions=["Webhook.*"])
    return cast.labs, person


def end_trust(cast):
    revoke_trust(**trust(cast))


def narrow_trust(cast):
    grant_trust(**trust(cast), permissions=["Webhook.*"])


def run_out(cast):
    Grant.objects.update(expires_at=timezone.now() - timedelta(seconds=1))


def expire_trust(cast):
    run_out(cast)
    watch_expiries(timestamp=0)


def raise_barrier(cast):
    options = {"self_managed": True, "audit_visible_to_ancestors": True}
    update_tenant(actor=cast.acme.admin.actor, tenant=cast.acme.tenant, **options)


def move(cast):
    move_tenant(actor=OPERATOR, tenant=cast.acme.tenant, parent=cast.globex.tenant)


def revoke(cast):
    uuid = cast.bridge_invitation.pk
    revoke_identity_invitation(actor=OPERATOR, bridge=cast.bridge.tenant, uuid=uuid)


@pytest.mark.parametrize(
    ("way_in", "close"),
    [
        (delegate, end_trust),
        (delegate, narrow_trust),
        (delegate, expire_trust),
        (delegates_service, end_trust),
        (ancestor, raise_barrier),
        (ancestor, move),
        (member_who_reads_from_above, raise_barrier),
        (partner, revoke),
    ],
)
def test_a_webhook_ends_when_its_makers_way_in_closes(cast, subscribe, receiver, way_in, close):
    org, maker = way_in(cast)
    outsiders, own = subscribe(org, maker), subscribe(org, url=f"{receiver.url}/own")
    happen(org), run_jobs()
    assert len(receiver.requests) == 2
    happen(org)
    close(cast)
    happen(org), work()
    assert [request.path for request in receiver.requests[2:]] == ["/events/own"] * 2
    assert (stored(outsiders), stored(own).status) == (None, "active")
    (removal,) = events(org.tenant, "WebhookRemovedEvent")
    assert removal.data["webhookUuid"] == str(outsiders.pk)
    assert not Origin.objects.filter(object_uuid=outsiders.pk).exists()


def test_expired_trust_stops_deliveries_before_anything_has_tidied_up(cast, subscribe, receiver):
    webhook = subscribe(*delegate(cast))
    happen(cast.acme), run_out(cast), work()
    assert (receiver.requests, stored(webhook).status) == ([], "held")


def test_deliveries_wait_while_the_makers_tenant_is_suspended(cast, subscribe, receiver):
    webhook = subscribe(*delegate(cast))
    suspend_tenant(actor=OPERATOR, tenant=cast.agency.tenant)
    happen(cast.acme), work()
    assert (receiver.requests, stored(webhook).status) == ([], "held")
    resume_tenant(actor=OPERATOR, tenant=cast.agency.tenant)
    work()
    assert (receiver.types, stored(webhook).status) == ([CHANGE], "active")


@pytest.mark.parametrize("loss", ["removed", "demoted", "deactivated"])
def test_a_member_who_loses_the_log_gets_no_more(cast, subscribe, receiver, loss):
    maker = PersonFactory(tenant=cast.acme.tenant, permissions=HOOKING)
    webhook = subscribe(by=maker)
    identity = {"actor": OPERATOR, "tenant": cast.acme.tenant, "uuid": maker.identity.pk}
    if loss == "removed":
        remove_identity(**identity)
    elif loss == "demoted":
        update_identity(**identity, groups=[cast.acme.group("Members")])
    else:
        maker.account.user.is_active = False
        maker.account.user.save()
    # Only a new URL makes the editor the maker.
    services.update_webhook(**on(webhook, cast.acme.admin), url=receiver.url, description="Ours")
    happen(cast.acme), work()
    assert (receiver.requests, stored(webhook).status) == ([], "held")
    with pytest.raises(Conflict, match="Take it over"):
        services.send_test_event(**on(webhook, cast.acme.admin))
    assert services.take_over_webhook(**on(webhook, cast.acme.admin)).made_by == "admin@acme.test"
    run_jobs()
    assert receiver.types == [CHANGE]


@pytest.mark.parametrize("step", ["url", "secret", "description"])
def test_an_outsider_who_learns_or_redirects_something_ties_the_webhook_to_their_way(
    cast, subscribe, receiver, step
):
    webhook = subscribe()
    if step == "secret":
        services.rotate_webhook_secret(**on(webhook, cast.agency.admin))
    else:
        services.update_webhook(**on(webhook, cast.agency.admin), **{step: f"{receiver.url}/2"})
    end_trust(cast)
    assert bool(stored(webhook)) == (step == "description")


def test_a_webhook_that_was_taken_over_outlasts_its_first_maker(cast, subscribe, receiver):
    webhook = subscribe(*delegate(cast))
    services.take_over_webhook(**on(webhook, cast.acme.admin))
    end_trust(cast)
    happen(cast.acme), run_jobs()
    assert receiver.types == [CHANGE]


def test_webhook_permissions_alone_give_no_sight_of_the_log(cast, subscribe, receiver):
    webhook = subscribe()
    clerk = PersonFactory(tenant=cast.acme.tenant, permissions=["Webhook.*"])
    reader = PersonFactory(tenant=cast.acme.tenant, permissions=HOOKING)
    grant_trust(**trust(cast), permissions=["Webhook.*"])
    path, body = cast.acme.url(f"/webhooks/{webhook.pk}"), {"url": f"{receiver.url}/mine"}
    delivery = f"{path}/deliveries/{reader.api.expect(200, 'POST', f'{path}/test')['deliveryUuid']}"
    calls = [("PATCH", path, body), ("GET", f"{path}/deliveries"), ("GET", delivery)]
    calls += [("POST", f"{path}/{step}") for step in ("test", "take-over", "rotate-secret")]
    for call in [*calls, ("POST", f"{delivery}/redeliver")]:
        for caller in (clerk, cast.agency.admin):
            assert "Event.List" in caller.api.expect(403, *call)["detail"]
        reader.api.expect(200, *call)
    with pytest.raises(Forbidden, match=r"Event\.List"):
        subscribe(by=clerk)
    assert subscribe(by=reader).made_by == reader.email
    clerk.api.expect(204, "DELETE", path)
