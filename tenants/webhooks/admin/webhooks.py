"""The pages that list, add, change, test and remove a tenant's webhooks."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any
from uuid import UUID

from django.db.models import OuterRef, QuerySet, Subquery
from django.http.response import HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from ...access import Actor
from ...admin import (
    Code,
    Column,
    Copy,
    DetailPage,
    FormPage,
    Link,
    ListPage,
    Page,
    Panel,
    Task,
    register_sentences,
    register_tasks,
    site,
)
from ...admin.base.event_feed import types_in
from ...admin.base.parts import Text
from ...admin.base.sentences import known_types, label_of
from ...changes.origins import PROVIDER
from ...models import Origin
from .. import services
from ..models import ALL_EVENTS, Delivery, Webhook
from .deliveries import LogAccessPage, badge, recent_deliveries
from .forms import RotationForm, WebhookForm

register_sentences(
    {
        "WebhookAddedEvent": _("{actor} added a webhook to {host}."),
        "WebhookUpdatedEvent": _("{actor} changed the webhook to {host}."),
        "WebhookTakenOverEvent": _("{actor} took over the webhook to {host} from {before.madeBy}."),
        "WebhookSecretRotatedEvent": _("{actor} gave the webhook to {host} a new secret."),
        "WebhookTestedEvent": _("{actor} tested the webhook to {host}."),
        "WebhookRedeliveredEvent": _("{actor} had deliveries sent to {host} again: {count}."),
        "WebhookDisabledEvent": _("The webhook to {host} was disabled, as it answered 410 Gone."),
        "WebhookRemovedEvent": lambda event: (
            _("{actor} removed the webhook to {host}.")
            if event.data["reason"] == "removed"
            else _("The webhook to {host} ended with its maker's access.")
        ),
    }
)

HELD = _(
    "Nothing is sent to %(host)s: %(maker)s chose it, and can no longer read the activity log."
)


def _held_message(webhook: Webhook) -> str:
    return HELD % {"host": webhook.host, "maker": webhook.made_by}


def _subscribed(webhook: Webhook) -> Text:
    if (count := len(webhook.event_types)) > 1:
        return ngettext("%d type", "%d types", count) % count
    return _("All") if ALL_EVENTS in webhook.event_types else label_of(webhook.event_types[0])


def _outsider_warning(page: Page) -> Text:
    way = page.decision.way if page.decision else None
    if way and way.sources():
        return _("The webhook is removed if the way by which you reach this tenant closes.")
    return ""


@site.page("webhooks/", "webhooks")
class Webhooks(ListPage):
    title = menu = _("Webhooks")
    intro = _("Each one is sent this tenant's events as they happen, signed with its own secret.")
    section = "settings"
    order = 70
    permission = "Webhook.List"
    subtree = True
    columns = [
        Column(_("Webhook"), str),
        Column(_("Events"), _subscribed, minor=True),
        Column(_("Status"), lambda row: badge(row.status)),
        Column(_("Latest delivery"), lambda row: row.latest and badge(Delivery.Status(row.latest))),
        Column(_("Made by"), "made_by", minor=True),
    ]
    empty_title = _("No webhooks yet")
    empty = _("Add one to tell another system when something changes here.")

    def get_queryset(self) -> QuerySet[Webhook]:
        log = Delivery.objects.filter(webhook=OuterRef("pk")).order_by("-created_at")
        latest = Subquery(log.values("status")[:1])
        return Webhook.objects.annotate(latest=latest).order_by("created_at")

    def row_url(self, row: Webhook) -> str | None:
        may_open = self.may("Webhook.Get", subtree=row.tenant_id != self.tenant.pk)
        return self.url("webhook", row.pk, tenant=row.tenant_id) if may_open else None

    def actions(self) -> list[Link | None]:
        return [self.link("webhook-new", style="primary")]


@site.page("webhooks/<uuid:uuid>/", "webhook")
class OneWebhook(DetailPage):
    title = _("Webhook")
    parent = "webhooks"
    permission = "Webhook.Get"

    def get_queryset(self) -> QuerySet[Webhook]:
        return Webhook.objects.all()

    @cached_property
    def sources(self) -> list[str]:
        """The names of the other tenants on whose access the webhook depends."""
        own = Origin.objects.filter(model=Webhook._meta.label, object_uuid=self.object.pk)
        others = own.exclude(rule=PROVIDER)
        return sorted(others.values_list("subject__name", flat=True).distinct())

    def actions(self) -> list[Link | None]:
        webhook = self.object
        is_own = Actor.thaw(webhook.maker).uuid == self.actor.uuid
        steps = {
            "test": webhook.status == Webhook.Status.ACTIVE,
            "edit": True,
            "rotate": True,
            "take-over": not is_own or webhook.held or self.sources,
            "remove": True,
        }
        return [self.link(f"webhook-{step}", webhook.pk) for step, fits in steps.items() if fits]

    def get_intro(self) -> Text:
        return _held_message(self.object) if self.object.status == Webhook.Status.HELD else ""

    def facts(self) -> Iterable[tuple[Text, object]]:
        webhook, everything = self.object, ALL_EVENTS in self.object.event_types
        yield _("URL"), Code(webhook.url)
        yield _("Status"), badge(webhook.status)
        yield _("Events"), _("All") if everything else list(map(Code, webhook.event_types))
        yield _("Made by"), webhook.made_by
        if self.sources:
            yield _("Ends with access from"), ", ".join(self.sources)
        if (until := webhook.previous_secret_expires_at) and until > timezone.now():
            yield _("Old secret signs until"), until
        yield _("Added"), webhook.created_at
        yield _("ID"), Copy(webhook.pk)

    def panels(self) -> list[Panel | None]:
        return [*super().panels(), recent_deliveries(self, self.object)]


class WebhookFormPage(LogAccessPage, FormPage):
    template_name = "webhooks/form.html"
    form_class = WebhookForm

    def get_form_kwargs(self) -> dict[str, Any]:
        chosen = self.get_initial().get("event_types", ())
        return {"types": [*known_types(), *types_in(self.tenant.pk), *chosen]}


class NewSecretPage(FormPage):
    def done(self, result: Webhook) -> HttpResponseBase:
        self.object = result
        note = _("The receiver checks each delivery with it, by a Standard Webhooks library.")
        return self.show_secret(_("Secret for %s") % result, result.new_secret, note)

    def success_url(self, result: object) -> str:
        own = self.link("webhook", self.object.pk)
        return own.url if own else self.url("index")


class WebhookActionPage(LogAccessPage, FormPage):
    """A change to the webhook that the URL names."""

    parent = "webhook"
    permission = "Webhook.Update"

    def get_queryset(self) -> QuerySet[Webhook]:
        return Webhook.objects.all()

    def parent_args(self) -> list[UUID]:
        return [self.object.pk]


@site.page("webhooks/new/", "webhook-new")
class AddWebhook(NewSecretPage, WebhookFormPage):
    title = _("Add webhook")
    parent = "webhooks"
    permission = "Webhook.Create"

    def consequences(self) -> list[Text]:
        return [
            _("The events you choose go to this URL for as long as you may read the activity log."),
            _outsider_warning(self),
        ]

    def perform(self, data: dict[str, Any]) -> Webhook:
        return services.create_webhook(**self.caller, **data)


@site.page("webhooks/<uuid:uuid>/edit/", "webhook-edit")
class EditWebhook(WebhookActionPage, WebhookFormPage):
    title = _("Edit")
    submit = _("Save")
    success = _("The webhook is saved.")

    def get_title(self) -> Text:
        return _("Edit %s") % self.object

    def get_initial(self) -> dict[str, object]:
        names = ("url", "description", "enabled", "event_types")
        values = {name: getattr(self.object, name) for name in names}
        return {**values, "everything": ALL_EVENTS in values["event_types"]}

    def consequences(self) -> list[Text]:
        return [_("If you change the URL, the webhook depends on your access from then on.")]

    def perform(self, data: dict[str, Any]) -> Webhook:
        return services.update_webhook(**self.caller, uuid=self.object.pk, **data)


@site.page("webhooks/<uuid:uuid>/secret/", "webhook-rotate")
class RotateSecret(NewSecretPage, WebhookActionPage):
    title = _("Rotate secret")
    form_class = RotationForm

    def consequences(self) -> list[Text]:
        return [_("You are shown the new secret once."), _outsider_warning(self)]

    def perform(self, data: dict[str, Any]) -> Webhook:
        return services.rotate_webhook_secret(**self.caller, uuid=self.object.pk, **data)


@site.page("webhooks/<uuid:uuid>/take-over/", "webhook-take-over")
class TakeOver(WebhookActionPage):
    title = _("Take over")
    success = _("The webhook now depends on your access.")

    def consequences(self) -> list[Text]:
        names = {"maker": self.object.made_by, "url": self.object.url}
        return [
            _("The webhook depends on your access, and no longer on that of %(maker)s.") % names,
            _("Events go to %(url)s, held ones too. Be sure that you know who runs it.") % names,
            _("The secret stays. Rotate it if someone who has left knows it."),
            _outsider_warning(self),
        ]

    def perform(self, data: dict[str, Any]) -> Webhook:
        return services.take_over_webhook(**self.caller, uuid=self.object.pk)


@site.page("webhooks/<uuid:uuid>/test/", "webhook-test")
class SendTest(WebhookActionPage):
    title = _("Send test")
    one_click = True
    success = _("The test event is on its way.")

    def perform(self, data: dict[str, Any]) -> Delivery:
        return services.send_test_event(**self.caller, uuid=self.object.pk)

    def success_url(self, result: Delivery) -> str:
        own = self.link("webhook-delivery", result.webhook_id, result.pk)
        return own.url if own else self.url("index")


@site.page("webhooks/<uuid:uuid>/redeliver/", "webhook-redeliver-failed")
class RedeliverFailed(WebhookActionPage):
    title = _("Redeliver failed")
    parent = "webhook-deliveries"

    def consequences(self) -> list[Text]:
        return [_("Every failed delivery to %s is sent again, tests aside.") % self.object.host]

    def perform(self, data: dict[str, Any]) -> int:
        return services.redeliver_failed(**self.caller, uuid=self.object.pk)

    def success_message(self, result: int) -> Text:
        return ngettext("%d delivery is queued.", "%d deliveries are queued.", result) % result


@site.page("webhooks/<uuid:uuid>/remove/", "webhook-remove")
class RemoveWebhook(FormPage):
    title = _("Remove")
    parent = "webhooks"
    permission = "Webhook.Delete"
    destructive = True
    success = _("The webhook is removed.")

    def get_queryset(self) -> QuerySet[Webhook]:
        return Webhook.objects.all()

    def get_title(self) -> Text:
        return _("Remove %s?") % self.object

    def consequences(self) -> list[Text]:
        return [
            _("Nothing more is sent to %s, not even what is pending.") % self.object.host,
            _("Its secret and its delivery log are deleted. This cannot be undone."),
        ]

    def perform(self, data: dict[str, Any]) -> None:
        services.remove_webhook(**self.caller, uuid=self.object.pk)


@register_tasks
def held_webhooks(page: Page) -> list[Task]:
    if not (page.in_tenant and page.may("Webhook.Get")):
        return []
    return [
        Task(_held_message(webhook), [page.link("webhook", webhook.pk, label=_("Review"))])
        for webhook in Webhook.objects.filter(held=True, enabled=True)[: services.MAX_WEBHOOKS]
    ]
