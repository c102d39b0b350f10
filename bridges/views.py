from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from tenants.links import tenant_path


def dashboard(request: HttpRequest, tenant_uuid: UUID) -> HttpResponse:
    return redirect(tenant_path(tenant_uuid, "tenantry:bridges"))
