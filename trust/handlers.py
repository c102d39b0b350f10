"""What the trust app reacts to."""

from typing import Any

from django.db.models import Q
from django.dispatch import receiver

from tenants.changes import Change
from tenants.export import register_export
from tenants.models import Tenant
from tenants.signals import tenant_deleted

from .models import Grant
from .services import end_grants

register_export(
    "trust.grant", lambda uuid: Grant.objects.filter(Q(tenant=uuid) | Q(trusted=uuid)).values()
)


@receiver(tenant_deleted)
def end_trust_on_both_sides(tenant: Tenant, change: Change, **kwargs: Any) -> None:
    end_grants(change, Grant.objects.filter(Q(tenant=tenant) | Q(trusted=tenant)), "tenant-deleted")
