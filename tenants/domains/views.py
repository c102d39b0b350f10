"""The main origin's side of signing in at a tenant's host."""

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.template.response import TemplateResponse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from ..access import actor_of, standing
from ..core.validation import is_storable
from ..errors import Forbidden, Invalid, NotFound
from ..links import site_path
from .hosts import NONCE, find_host


@require_http_methods(["GET", "HEAD", "POST"])
def sign_in(request: HttpRequest, name: str) -> HttpResponseBase:
    actor = actor_of(request)
    if not is_storable(name) or (host := find_host(name)) is None:
        raise NotFound(_("No tenant has verified this domain."))
    found = standing(actor, host.tenant_uuid)
    found.require_entry()
    if not host.allows(actor):
        message = _("A system administrator cannot sign in at a domain that a tenant controls.")
        raise Forbidden(message)
    if not NONCE.fullmatch(nonce := request.GET.get("nonce", "")):
        raise Invalid(_("Open %s, and it will send you here to sign in.") % name)
    if request.method == "POST" or not host.is_custom:
        return host.issue_ticket(request, nonce, request.GET.get("next", "/"))
    context = {
        "title": _("Continue to %s") % name,
        "name": name,
        "tenant": found.tenant,
        "actor": actor,
        "home": site_path("tenantry:index"),
    }
    return TemplateResponse(request, "domains/continue.html", context)
