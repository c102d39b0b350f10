"""Checks that a webhook's maker may read the log. The maker chose its URL, or took it over."""

from django.contrib.auth import get_user_model
from django.db import DEFAULT_DB_ALIAS
from django.utils.translation import gettext as _

from .. import SYSTEM_TENANT_UUID
from ..access import Actor, Standing, Way, readable, renewed, standing
from ..changes import Change, origins
from .models import Delivery, Webhook


def require_log_access(found: Standing) -> Way:
    if way := found.decide("Event.List").way:
        return way
    reason = _("A webhook carries the activity log, so you also need the permission Event.List.")
    raise found.deny("Event.List", reason)


def set_maker(c: Change, webhook: Webhook) -> None:
    """Make the change's actor the webhook's maker. The caller saves the webhook."""
    webhook.maker, webhook.held = c.actor.freeze(), False
    webhook.maker_user_key = str(c.actor.user.pk) if c.actor.user else ""
    origins.forget(Webhook, [webhook.pk])
    # The right to the log may come by another way than the right to make webhooks.
    c.standing.drawn_on.append(require_log_access(c.standing))
    origins.remember(c, webhook)


def withdraw_if_unreadable(webhook: Webhook, delivery: Delivery) -> bool:
    """Delete the delivery if the maker may not read its event. Return whether it was deleted."""
    if webhook.tenant_id != SYSTEM_TENANT_UUID:
        return False
    own = Delivery.objects.using(DEFAULT_DB_ALIAS).filter(pk=delivery.pk)
    maker = renewed(Actor.thaw(webhook.maker))
    if maker and readable(own, standing(maker, webhook.tenant_id)).exists():
        return False
    own.delete()
    return True


def maker_may_read(webhook: Webhook) -> bool:
    maker = renewed(Actor.thaw(webhook.maker))
    if maker is None or not standing(maker, webhook.tenant_id).may("Event.List"):
        return False
    if webhook.maker_user_key:
        users = get_user_model()._default_manager.db_manager(DEFAULT_DB_ALIAS)
        user = users.filter(pk=webhook.maker_user_key).first()
        if user is None or not user.is_active:
            return False
    return not origins.has_lapsed(webhook)
