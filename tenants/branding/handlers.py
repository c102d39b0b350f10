"""What the branding app reacts to: mail that is sent in a tenant's scope gets its look."""

from typing import Any

from django.dispatch import receiver

from ..core.mail import Letterhead
from ..isolation import current_tenant
from ..links import absolute
from ..signals import mail_rendering
from .colours import readable
from .models import Branding


@receiver(mail_rendering)
def _brand_letterhead(letterhead: Letterhead, **kwargs: Any) -> None:
    if (tenant := current_tenant()) is None:
        return
    branding = Branding.current()
    if branding.colour or branding.logo_key:
        letterhead.name = tenant.display_name
    if branding.colour:
        letterhead.accent = readable(branding.colour)
    if branding.logo_key:
        letterhead.logo = absolute(branding.logo_path)
