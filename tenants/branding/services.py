"""Sets a tenant's colour and logo."""

from uuid import uuid4

from ..access import Actor
from ..changes import change
from ..isolation.scopes import TenantRef
from .colours import clean_colour
from .logos import clean_logo
from .models import Branding


def update_branding(
    *, actor: Actor, tenant: TenantRef, colour: str | None = None, logo: bytes | None = None
) -> Branding:
    """Set the colour and the logo. None leaves a value as it is, and an empty one removes it."""
    with change(actor, "Tenant.Brand", tenant) as c:
        branding, changed = Branding.current(), []
        if colour is not None and (colour := clean_colour(colour)) != branding.colour:
            branding.colour = colour
            changed.append("colour")
        if logo is not None:
            content, type = clean_logo(logo) if logo else (b"", "")
            if content != bytes(branding.logo):
                branding.logo, branding.logo_type = content, type
                branding.logo_key = uuid4() if content else None
                changed.append("logo")
        if changed:
            branding.save()
            now = {"colour": branding.colour or None, "hasLogo": bool(branding.logo_key)}
            c.record("TenantBrandingUpdatedEvent", {"changed": changed, **now})
        return branding
