from ..core.mail import Letterhead, register_letterhead
from ..isolation import current_tenant
from ..links import absolute
from .colours import readable
from .models import Branding


@register_letterhead
def _of_tenant_in_scope() -> Letterhead | None:
    if (tenant := current_tenant()) is None:
        return None
    branding = Branding.current()
    if not (branding.colour or branding.logo_key):
        return None
    return Letterhead(
        name=tenant.display_name,
        accent=readable(branding.colour) if branding.colour else Letterhead.accent,
        logo=absolute(branding.logo_path) if branding.logo_key else "",
    )
