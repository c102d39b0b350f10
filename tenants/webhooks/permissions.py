"""The permissions of the webhooks app. Sending events or seeing them also takes Event.List."""

from django.utils.translation import gettext_lazy as _

from ..access import register_permission

register_permission("Webhook.List", _("List webhooks"))
register_permission("Webhook.Get", _("See a webhook and its deliveries"))
register_permission("Webhook.Create", _("Add webhooks"))
register_permission("Webhook.Update", _("Change and test webhooks, and redeliver events"))
register_permission("Webhook.Delete", _("Remove webhooks"))
