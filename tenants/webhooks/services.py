"""Add, change, test and remove a tenant's webhooks, and send deliveries again.

A webhook carries the tenant's log, so every service but `remove_webhook` also needs `Event.List`. A
webhook's maker is the actor who chose its URL or took it over. Events are sent only while the maker
may read the log. A service raises `NotFound` if the tenant has no such webhook.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from uuid import UUID, uuid4

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from ..access import Actor, readable
from ..changes import Change, change, origins
from ..core.rate_limits import limit_rate
from ..core.validation import clean_text
from ..errors import Conflict, Invalid, NotFound
from ..events.log import append
from ..isolation.scopes import TenantRef
from ..serializers import camel
from .access import maker_may_read, require_log_access, set_maker
from .delivery.destinations import clean_url
from .delivery.queue import delivery_of
from .delivery.signing import is_readable, set_new_secret
from .models import ALL_EVENTS, TEST_EVENT, Delivery, Webhook
from .tasks import send_due

MAX_WEBHOOKS = 20
MAX_EVENT_TYPES = 200
MAX_OVERLAP_HOURS = 7 * 24
_EVENT_TYPE = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,94}Event")


def create_webhook(
    *,
    actor: Actor,
    tenant: TenantRef,
    url: str,
    event_types: Iterable[str],
    description: str = "",
    enabled: bool = True,
    uuid: UUID | None = None,
) -> Webhook:
    """Subscribe a URL to the tenant's events, and return the webhook.

    Needs `Webhook.Create`. `event_types` lists types such as `"TenantUpdatedEvent"`, or is `["*"]`
    for all. The signing secret is in `new_secret` of the result, and is not given out again.

    Raises `Invalid` for a malformed event type or URL, and for an IP address that is not allowed.
    Raises `Conflict` if the tenant has as many webhooks as it may.
    """
    with change(actor, "Webhook.Create", tenant) as c:
        require_log_access(c.standing)
        if Webhook.objects.count() >= MAX_WEBHOOKS:
            message = _("There are %d webhooks already. Remove one first.") % MAX_WEBHOOKS
            raise Conflict(message, code="too-many-webhooks")
        webhook = Webhook(
            uuid=uuid or uuid4(),
            url=clean_url(url),
            event_types=_clean_event_types(event_types),
            description=clean_text(description, field="description"),
            enabled=enabled,
        )
        set_new_secret(webhook)
        set_maker(c, webhook)
        webhook.save(force_insert=True)
        c.record("WebhookAddedEvent", webhook.event_data())
        return webhook


def update_webhook(
    *,
    actor: Actor,
    tenant: TenantRef,
    uuid: UUID,
    url: str | None = None,
    event_types: Iterable[str] | None = None,
    description: str | None = None,
    enabled: bool | None = None,
) -> Webhook:
    """Change the values that are given, and return the webhook. None leaves a value as it is.

    Needs `Webhook.Update`. An actor who changes the URL becomes the webhook's maker.
    """
    with _change_webhook(actor, tenant, uuid) as (c, webhook):
        wanted = {
            "url": None if url is None else clean_url(url),
            "event_types": None if event_types is None else _clean_event_types(event_types),
            "description": description and clean_text(description, field="description"),
            "enabled": enabled,
        }
        changed = [
            name for name, new in wanted.items() if new not in (None, getattr(webhook, name))
        ]
        for name in changed:
            setattr(webhook, name, wanted[name])
        if "url" in changed:
            set_maker(c, webhook)
        if changed:
            webhook.save()
            c.record(
                "WebhookUpdatedEvent",
                {**webhook.event_data(), "changed": list(map(camel, changed))},
            )
        if {"url", "enabled"} & set(changed):
            _queue_sending(c, webhook)
        return webhook


def take_over_webhook(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> Webhook:
    """Make the actor the webhook's maker, and return the webhook.

    Needs `Webhook.Update`. The webhook then depends on the actor's access, and no longer on that of
    its last maker. Deliveries that were held are sent.
    """
    with _change_webhook(actor, tenant, uuid) as (c, webhook):
        before = webhook.made_by
        set_maker(c, webhook)
        webhook.save()
        c.record("WebhookTakenOverEvent", {**webhook.event_data(), "before": {"madeBy": before}})
        _queue_sending(c, webhook)
        return webhook


def rotate_webhook_secret(
    *, actor: Actor, tenant: TenantRef, uuid: UUID, overlap_hours: int = 24
) -> Webhook:
    """Give the webhook a new secret, and return the webhook with that secret in `new_secret`.

    Needs `Webhook.Update`. The old secret signs as well for `overlap_hours`. Raises `Invalid`
    unless that is between 0 and 168.
    """
    with _change_webhook(actor, tenant, uuid) as (c, webhook):
        if not 0 <= overlap_hours <= MAX_OVERLAP_HOURS:
            message = _("The overlap is between 0 and %d hours.") % MAX_OVERLAP_HOURS
            raise Invalid(message, field="overlap_hours")
        webhook.previous_secret, webhook.previous_secret_expires_at = "", None
        if overlap_hours and is_readable(webhook):
            webhook.previous_secret = webhook.secret
            webhook.previous_secret_expires_at = timezone.now() + timedelta(hours=overlap_hours)
        set_new_secret(webhook)
        webhook.save()
        # An outsider who knows the secret could go on signing after their way in has closed.
        origins.remember(c, webhook)
        c.record(
            "WebhookSecretRotatedEvent", {**webhook.event_data(), "overlapHours": overlap_hours}
        )
        return webhook


def remove_webhook(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> None:
    """Delete the webhook and its deliveries. Those that were pending are never sent.

    Needs `Webhook.Delete`.
    """
    with change(actor, "Webhook.Delete", tenant) as c:
        end_webhooks(c, [find_webhook(uuid).pk], "removed")


def end_webhooks(c: Change, uuids: Collection[UUID], reason: str) -> None:
    # Locked first, so that no event adds a delivery between the two deletions.
    webhooks = list(Webhook.objects.filter(pk__in=uuids).select_for_update())
    events = [
        c.event(
            webhook.tenant_id, "WebhookRemovedEvent", {**webhook.event_data(), "reason": reason}
        )
        for webhook in webhooks
    ]
    Webhook.objects.filter(pk__in=uuids).delete()
    origins.forget(Webhook, uuids)
    append(events)


def send_test_event(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> Delivery:
    """Queue a test event for this webhook alone, and return its delivery. It is tried once.

    Needs `Webhook.Update`. Raises `Conflict` if the tenant is suspended, if the webhook is
    disabled, or if its maker may no longer read the log. Raises `RateLimited` after too many tests
    and redeliveries.
    """
    with _change_webhook(actor, tenant, uuid) as (c, webhook):
        _require_sendable(c, webhook)
        event = c.event(c.tenant, TEST_EVENT, webhook.event_data())
        append([event])
        delivery = delivery_of(event, webhook.pk, by_hand=True)
        delivery.save(force_insert=True)
        _queue_sending(c, webhook)
        return delivery


def redeliver(*, actor: Actor, tenant: TenantRef, webhook_uuid: UUID, uuid: UUID) -> Delivery:
    """Queue one delivery again, ahead of the others, and return it. Its id and body stay the same.

    Needs `Webhook.Update`. `uuid` is the delivery's. Raises `NotFound` if the webhook has no such
    delivery, and otherwise refuses as `send_test_event` does.
    """
    with _change_webhook(actor, tenant, webhook_uuid) as (c, webhook):
        deliveries = readable(webhook.deliveries.filter(pk=uuid), c.standing)
        if not deliveries.exists():
            raise NotFound(_("This webhook has no such delivery."))
        _queue_again(c, webhook, deliveries, by_hand=True)
        return webhook.deliveries.get(pk=uuid)


def redeliver_failed(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> int:
    """Queue every failed delivery again, apart from tests, and return how many there were.

    Needs `Webhook.Update`. `uuid` is the webhook's. It refuses as `send_test_event` does.
    """
    with _change_webhook(actor, tenant, uuid) as (c, webhook):
        failed = readable(webhook.deliveries.filter(status=Delivery.Status.FAILED), c.standing)
        return _queue_again(c, webhook, failed.exclude(event_type=TEST_EVENT), by_hand=False)


def find_webhook(uuid: UUID, *, lock: bool = False) -> Webhook:
    webhooks = Webhook.objects.select_for_update(no_key=True) if lock else Webhook.objects.all()
    if webhook := webhooks.filter(pk=uuid).first():
        return webhook
    raise NotFound(_("There is no such webhook in this tenant."))


@contextmanager
def _change_webhook(
    actor: Actor, tenant: TenantRef, uuid: UUID
) -> Iterator[tuple[Change, Webhook]]:
    with change(actor, "Webhook.Update", tenant) as c:
        require_log_access(c.standing)
        # The worker writes to this row too, and holds no lock on the tenant.
        yield c, find_webhook(uuid, lock=True)


def _queue_again(c: Change, webhook: Webhook, rows: QuerySet[Delivery], *, by_hand: bool) -> int:
    _require_sendable(c, webhook)
    now = timezone.now()
    fresh = {"status": Delivery.Status.PENDING, "failures": 0, "by_hand": by_hand}
    if count := rows.update(**fresh, next_attempt_at=now, queued_at=now):
        c.record("WebhookRedeliveredEvent", {**webhook.event_data(), "count": count})
        _queue_sending(c, webhook)
    return count


def _require_sendable(c: Change, webhook: Webhook) -> None:
    if not c.tenant.is_active:
        message = _("Nothing is sent while %s is suspended.") % c.tenant.name
        raise Conflict(message, code="tenant-not-active")
    if not webhook.enabled:
        raise Conflict(_("This webhook is disabled. Enable it first."), code="webhook-disabled")
    if not maker_may_read(webhook):
        message = _("%s chose this URL, and can no longer read the activity log. Take it over.")
        raise Conflict(message % webhook.made_by, code="webhook-held")
    limit_rate("webhook-send", c.tenant.pk)


def _queue_sending(c: Change, webhook: Webhook) -> None:
    Webhook.objects.filter(pk=webhook.pk).update(resting_until=None)
    if c.tenant.is_active and webhook.enabled:
        send_due.defer(webhook_uuid=str(webhook.pk))


def _clean_event_types(event_types: Iterable[str]) -> list[str]:
    """Projects and aggregates add types of their own, so only the form can be checked."""
    types = sorted({text.strip() for text in event_types})
    if not 0 < len(types) <= MAX_EVENT_TYPES:
        message = _("Name between 1 and %d event types, or * for all.") % MAX_EVENT_TYPES
        raise Invalid(message, field="event_types")
    for text in types:
        if text != ALL_EVENTS and not _EVENT_TYPE.fullmatch(text):
            message = _("%r is not an event type. One reads like TenantUpdatedEvent.") % text[:100]
            raise Invalid(message, code="unknown-event-type", field="event_types")
    return [ALL_EVENTS] if ALL_EVENTS in types else types
