"""Which tenant a request names. Naming one grants nothing: the view authorises it."""

from collections.abc import Mapping
from typing import Protocol
from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from ..errors import NotFound

URL_ARGUMENTS = ("tenant_uuid", "tenantUuid")


class TenantHost(Protocol):
    """A request's host, when it is a tenant's. The domains app sets `request.tenant_host`."""

    @property
    def tenant_uuid(self) -> UUID: ...

    def authenticate(self, request: HttpRequest) -> None:
        """Set the request's user from a sign-in on the main origin, if it carries proof of one."""

    def sign_in(self, request: HttpRequest) -> HttpResponse:
        """Send the visitor to the main origin for that proof."""


def host_of(request: HttpRequest) -> TenantHost | None:
    return getattr(request, "tenant_host", None)


def context_tenant_uuid(request: HttpRequest, arguments: Mapping[str, object]) -> UUID:
    """The tenant that the URL's arguments, its /tenants/<uuid> prefix or its host names.

    Raises NotFound if they name none, or disagree.
    """
    routed = request.resolver_match.kwargs if request.resolver_match else {}
    named = [source.get(name) for source in (arguments, routed) for name in URL_ARGUMENTS]
    named.append(getattr(request, "tenant_uuid", None))
    if host := host_of(request):
        named.append(host.tenant_uuid)
    try:
        (uuid,) = {UUID(str(value)) for value in named if value is not None}
    except ValueError:
        raise NotFound(_("This address does not name one tenant.")) from None
    return uuid
