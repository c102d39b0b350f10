from uuid import UUID

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseNotFound
from django.views.decorators.http import require_safe

from ..isolation import tenant_scope
from .models import Branding

_ONLY_A_PICTURE = {
    "Cache-Control": "private, max-age=31536000, immutable",
    "Content-Security-Policy": "default-src 'none'; sandbox",
    "Cross-Origin-Resource-Policy": "cross-origin",
    "X-Content-Type-Options": "nosniff",
}


@login_not_required
@require_safe
def logo(request: HttpRequest, tenant_uuid: UUID, key: UUID) -> HttpResponse:
    """Serve a logo to anyone who has its address. A new logo gets a new address."""
    with tenant_scope(tenant_uuid):
        found = Branding.objects.select_related("tenant").filter(logo_key=key).first()
    if found is None or found.tenant.is_deleted:
        return HttpResponseNotFound()
    return HttpResponse(bytes(found.logo), found.logo_type, headers=_ONLY_A_PICTURE)
