"""Links one of a provider's tenants to a local tenant that the provider did not make."""

from uuid import UUID

from django.utils import timezone
from django.utils.translation import gettext as _

from identities.models import PersonalToken
from tenants.access import Actor
from tenants.errors import Conflict, Duplicate, Invalid, NotFound
from tenants.isolation.scopes import TenantRef, uuid_of
from tenants.models import Tenant

from ..models import ExternalTenant
from ..statements.types import clean_id
from . import origins
from .providers import about_provider, provider_change


def link_tenant(
    *, actor: Actor, provider_uuid: UUID, external_id: str, tenant: TenantRef
) -> ExternalTenant:
    """Let the provider's tenant `external_id` stand for a local tenant, and return the link.

    Only a system administrator may. The provider then admits people to the tenant, administrators
    included. Raises `Duplicate` if either side is linked already, and `Conflict` for a bridge or a
    deleted tenant.
    """
    with provider_change(actor, provider_uuid) as (c, provider):
        external_id = clean_id(external_id, field="external_id")
        found = Tenant.objects.filter(pk=uuid_of(tenant)).first()
        if found is None:
            raise Invalid(_("There is no such tenant."), field="tenant_uuid")
        if found.is_bridge:
            message = _("People join a bridge through their home tenant, never a provider.")
            raise Conflict(message, code="tenant-is-bridge", field="tenant_uuid")
        if found.is_deleted:
            message = _("This tenant is deleted. Restore it first.")
            raise Conflict(message, code="tenant-deleted", field="tenant_uuid")
        if other := ExternalTenant.objects.filter(tenant=found).first():
            message = _("%(provider)s speaks for %(tenant)s already. Unlink it there first.")
            names = {"provider": other.provider, "tenant": found}
            raise Duplicate(message % names, code="already-linked", field="tenant_uuid")
        external, _created = provider.tenants.get_or_create(external_id=external_id)
        if external.tenant:
            message = _("This id stands for %s. Unlink that first.") % external.tenant
            raise Duplicate(message, code="already-linked", field="external_id")
        external.tenant, external.placed_at, external.is_linked = found, timezone.now(), True
        external.save()
        found.external_id = external_id
        found.save(update_fields=["external_id"])
        c.record("TenantLinkedEvent", _about(external), also=[found])
        return external


def unlink_tenant(*, actor: Actor, provider_uuid: UUID, tenant: TenantRef) -> None:
    """Stop a provider from admitting people to a tenant. Only a system administrator may.

    The tenant and its people stay, but the tokens that they made through the provider are revoked.
    The provider's next token or webhook with that id makes a new tenant.
    """
    with provider_change(actor, provider_uuid) as (c, provider):
        external = provider.tenants.filter(tenant=uuid_of(tenant)).first()
        if external is None or (found := external.tenant) is None:
            raise NotFound(_("This provider does not speak for that tenant."))
        c.record("TenantUnlinkedEvent", _about(external), also=[found])
        PersonalToken.objects.filter(issuer=provider.issuer, bound_tenant_uuid=found.pk).delete()
        origins.end(c, origins.made_through(provider).filter(subject=found), "tenant-unlinked")
        # The members' rows stay for their tombstones.
        external.members.update(
            identity_uuid=None, made_identity=False, made_administrator=False, applied={}
        )
        external.tenant, external.placed_at, external.is_linked, external.applied = (
            None,
            None,
            False,
            {},
        )
        external.save()
        found.external_id = ""
        found.save(update_fields=["external_id"])


def _about(external: ExternalTenant) -> dict[str, object]:
    assert external.tenant
    tenant = {"tenantUuid": external.tenant_id, "name": external.tenant.name}
    return {**about_provider(external.provider), **tenant, "externalId": external.external_id}
