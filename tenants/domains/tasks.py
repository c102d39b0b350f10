"""The daily check that each custom domain still has its DNS record."""

from contextlib import suppress
from uuid import UUID

from procrastinate.contrib.django import app

from ..errors import Unavailable
from ..isolation import current_tenant
from ..jobs import job_context, tenant_job
from ..models import Tenant
from .models import Host
from .services import DNS_CHECK, recheck_domain


@app.periodic(cron="41 3 * * *")
@app.task(name="tenants.domains.recheck_all")
def recheck_all(timestamp: int) -> None:
    with job_context():
        hosts = Host.objects.filter(is_custom=True, tenant__status=Tenant.Status.ACTIVE)
        recheck.defer_each(
            (tenant, {"domain_uuid": str(domain)})
            for tenant, domain in hosts.values_list("tenant", "domain")
        )


@tenant_job(name="tenants.domains.tasks.recheck", priority=-1)
def recheck(domain_uuid: str) -> None:
    with suppress(Unavailable):  # silence from DNS says nothing about the record
        recheck_domain(actor=DNS_CHECK, tenant=current_tenant(), uuid=UUID(domain_uuid))
