"""How the activity log words the events of the trust app."""

from django.utils.translation import gettext_lazy as _

from tenants.admin import register_sentences
from tenants.admin.base.parts import Text
from tenants.models import Event


def _ended(event: Event) -> Text:
    if event.data.get("reason") == "trust-expired":
        return _("The trust of {name} in {trustedName} expired.")
    return _("{actor} ended the trust of {name} in {trustedName}.")


register_sentences(
    {
        "TrustGrantedEvent": _("{actor} let the administrators of {trustedName} manage {name}."),
        "TrustUpdatedEvent": _("{actor} changed the terms on which {trustedName} manages {name}."),
        "TrustRevokedEvent": _ended,
    }
)
