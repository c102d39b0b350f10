"""The usage figures of the identities app."""

from django.utils.translation import gettext_lazy as _

from tenants.usage import register_usage

from .models import Identity

register_usage("people", _("People"), Identity.objects.filter(kind="person").active, order=10)
register_usage("services", _("Services"), Identity.objects.filter(kind="service"), order=10)
