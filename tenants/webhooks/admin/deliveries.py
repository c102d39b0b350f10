"""The pages that show a webhook's deliveries, and send one again."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from ...access import Decision, readable
from ...admin import (
    Badge,
    Code,
    Column,
    Copy,
    DetailPage,
    Filter,
    FormPage,
    Link,
    ListPage,
    Page,
    Panel,
    site,
)
from ...admin.base.parts import Text
from ...admin.base.sentences import label_of
from .. import services
from ..access import require_log_access
from ..models import Delivery, DeliveryStatus, Webhook, WebhookStatus

RECENT = 10
_TONES = {"delivered": "good", "held": "danger", "failed": "danger"}


def badge(status: DeliveryStatus | WebhookStatus) -> Badge:
    return Badge(status.label, _TONES[status]) if status in _TONES else Badge.of(status)


def _answer(attempt: dict[str, Any]) -> list[object]:
    status = attempt["response_status"]
    return [status and Code(f"HTTP {status}"), attempt["error"]]


class LogAccessPage(Page):
    """A page that needs `Event.List` as well as its own permission."""

    def authorize(self) -> Decision | None:
        decision = super().authorize()
        require_log_access(self.standing)
        return decision

    def is_offered(self) -> bool:
        return super().is_offered() and self.may("Event.List")


class DeliveryPage(LogAccessPage):
    permission = "Webhook.Get"

    @cached_property
    def webhook(self) -> Webhook:
        return services.find_webhook(self.kwargs["webhook"])

    def get_queryset(self) -> QuerySet[Delivery]:
        return readable(self.webhook.deliveries.order_by("-created_at", "pk"), self.standing)

    def parent_args(self) -> list[UUID]:
        return [self.webhook.pk]


def _columns(page: Page) -> list[Column]:
    def linked(row: Delivery) -> Link:
        return Link(label_of(row.event_type), page.url("webhook-delivery", row.webhook_id, row.pk))

    return [
        Column(_("Event"), linked),
        Column(_("Status"), lambda row: badge(Delivery.Status(row.status))),
        Column(
            _("Last answer"), lambda row: row.attempts and _answer(row.attempts[-1]), minor=True
        ),
        Column(_("When"), "created_at"),
    ]


def recent_deliveries(page: Page, webhook: Webhook) -> Panel | None:
    if not (everything := page.link("webhook-deliveries", webhook.pk, label=_("All deliveries"))):
        return None
    rows = readable(webhook.deliveries.defer("body"), page.standing)
    rows = rows.order_by("-created_at", "pk")[:RECENT]
    title, columns = _("Recent deliveries"), _columns(page)
    return Panel.table(title, columns, rows, empty=Deliveries.empty, actions=[everything])


@site.page("webhooks/<uuid:webhook>/deliveries/", "webhook-deliveries")
class Deliveries(DeliveryPage, ListPage):
    title = _("Deliveries")
    parent = "webhook"
    counted = False
    filters = [Filter("status", _("Status"), Delivery.Status.choices)]
    empty = _("Deliveries appear here as events happen. Send a test to see one.")

    def get_title(self) -> Text:
        return _("Deliveries to %s") % self.webhook.host

    def get_queryset(self) -> QuerySet[Delivery]:
        return super().get_queryset().defer("body")

    def get_columns(self) -> list[Column]:
        return _columns(self)

    def row_actions(self, row: Delivery) -> list[Link | None]:
        return [self.link("webhook-redeliver", row.webhook_id, row.pk)]

    def actions(self) -> list[Link | None]:
        return [self.link("webhook-redeliver-failed", self.webhook.pk)]


@site.page("webhooks/<uuid:webhook>/deliveries/<uuid:uuid>/", "webhook-delivery")
class OneDelivery(DeliveryPage, DetailPage):
    parent = "webhook-deliveries"

    def get_title(self) -> Text:
        return label_of(self.object.event_type)

    def actions(self) -> list[Link | None]:
        keys, pending = (self.webhook.pk, self.object.pk), self.object.next_attempt_at
        refresh = self.link("webhook-delivery", *keys, label=_("Refresh")) if pending else None
        return [refresh, self.link("webhook-redeliver", *keys)]

    def facts(self) -> Iterable[tuple[Text, object]]:
        delivery = self.object
        yield _("Status"), badge(Delivery.Status(delivery.status))
        if due := delivery.next_attempt_at:
            sending = self.webhook.status == Webhook.Status.ACTIVE and self.tenant.is_active
            due = max(due, self.webhook.resting_until or due)
            yield _("Next attempt"), due if sending else _("Once the webhook can send again")
        yield _("Queued"), delivery.created_at
        yield _("Message ID"), Copy(delivery.pk)
        yield _("Payload"), Code(delivery.payload)

    def panels(self) -> list[Panel | None]:
        columns = [
            Column(_("When"), lambda each: each["at"]),
            Column(_("Answer"), _answer),
            Column(_("Time"), lambda each: _("%d\xa0ms") % each["duration_ms"], minor=True),
            Column(_("Body"), lambda each: each["response_body"] and Code(each["response_body"])),
        ]
        history, empty = reversed(self.object.history), _("It has not been tried yet.")
        return [Panel.table(_("Attempts"), columns, history, empty=empty), *super().panels()]


@site.page("webhooks/<uuid:webhook>/deliveries/<uuid:uuid>/redeliver/", "webhook-redeliver")
class Redeliver(DeliveryPage, FormPage):
    title = _("Redeliver")
    parent = "webhook-delivery"
    permission = "Webhook.Update"
    one_click = True
    success = _("It is on its way again.")

    def parent_args(self) -> list[UUID]:
        return [self.webhook.pk, self.object.pk]

    def perform(self, data: dict[str, Any]) -> Delivery:
        return services.redeliver(**self.caller, webhook_uuid=self.webhook.pk, uuid=self.object.pk)
