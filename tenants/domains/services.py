"""Adds, verifies, rechecks and removes a tenant's domains."""

from datetime import timedelta
from uuid import UUID, uuid4

from django.utils import timezone
from django.utils.translation import gettext as _

from ..access import Actor, standing
from ..access.attribution import new_event
from ..access.permissions import EVERYTHING
from ..access.ways import SystemWay
from ..changes import Change, change, origins
from ..core.rate_limits import limit_rate
from ..errors import Conflict, Duplicate, Forbidden, NotFound
from ..events.log import append
from ..isolation.scopes import TenantRef, tenant_scope, uuid_of
from .lookups import published_values
from .models import Domain, Host
from .names import clean_domain

MAX_DOMAINS = 20
GRACE = timedelta(days=7)
DNS_CHECK = Actor.operator("The DNS check", via="job")


def add_domain(*, actor: Actor, tenant: TenantRef, name: str, uuid: UUID | None = None) -> Domain:
    """A subdomain is the tenant's at once. A custom domain waits for `verify_domain`."""
    with change(actor, "Domain.Create", tenant) as c:
        name, kind = clean_domain(name)
        domain = Domain(uuid=uuid or uuid4(), name=name, kind=kind)
        if domain.is_custom:
            _require_all_permissions(c)
        if Domain.objects.filter(name=name).exists():
            message = _("This tenant already has %s.") % name
            raise Duplicate(message, code="name-taken", field="name")
        if Domain.objects.count() >= MAX_DOMAINS:
            message = _("A tenant may have at most %d domains.") % MAX_DOMAINS
            raise Conflict(message, code="too-many-domains")
        domain.save(force_insert=True)
        if domain.is_custom:
            origins.remember(c, domain, bridges=False)
        else:
            _serve(domain)
        c.record("DomainAddedEvent", _event_data(domain))
        return domain


def verify_domain(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> Domain:
    """Serve a custom domain if its TXT record is published.

    Call it outside a transaction: DNS may be slow, and a failed attempt must count against the rate
    limit too.
    """
    with standing(actor, tenant).require("Domain.Create").scope:
        domain = _find(uuid)
    if not domain.is_custom or (domain.verified_at and not domain.missing_since):
        return domain
    limit_rate("domain-check", uuid_of(tenant))
    published = published_values(domain.record_name)
    with change(actor, "Domain.Create", tenant) as c:
        _require_all_permissions(c)
        domain = _find(uuid)
        if domain.record_value not in published:
            message = _(
                "%(name)s has no TXT record with the value %(value)s. "
                "A new record can take a while to appear."
            )
            names = {"name": domain.record_name, "value": domain.record_value}
            raise Conflict(message % names, code="domain-not-verified")
        if domain.verified_at:
            _set_record_found(domain, is_there=True)
        else:
            _displace_former_owner(domain, published)
            _serve(domain)
            c.record("DomainVerifiedEvent", _event_data(domain))
        return domain


def recheck_domain(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> None:
    """Stop serving a domain whose record has been gone for the whole of the grace period."""
    verified = Domain.objects.filter(pk=uuid, kind=Domain.Kind.CUSTOM, verified_at__isnull=False)
    if (domain := tenant_scope(tenant)(verified.first)()) is None:
        return
    is_there = domain.record_value in published_values(domain.record_name)
    if is_there and not domain.missing_since:
        return
    with change(actor, "Domain.Create", tenant) as c:
        if (domain := verified.first()) is None:
            return
        if is_there or not domain.missing_since:
            _set_record_found(domain, is_there=is_there)
        elif domain.missing_since <= timezone.now() - GRACE:
            _stop_serving(domain)
            c.record("DomainLapsedEvent", _event_data(domain))


def remove_domain(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> None:
    with change(actor, "Domain.Delete", tenant) as c:
        end_domains(c, [_find(uuid).pk], "removed")


def end_domains(c: Change, uuids: list[UUID], reason: str) -> None:
    domains = Domain.objects.filter(pk__in=uuids)
    append(
        [
            c.event(d.tenant_id, "DomainRemovedEvent", {**_event_data(d), "reason": reason})
            for d in domains
        ]
    )
    origins.forget(Domain, uuids)
    domains.delete()


def _require_all_permissions(c: Change) -> None:
    try:
        c.standing.require_to_grant([EVERYTHING])
    except Forbidden as refusal:
        message = _(
            "Whoever controls a custom domain can act as the people who sign in there, so it "
            "takes every permission in this tenant."
        )
        raise Forbidden(message, code=refusal.code) from refusal


def _displace_former_owner(domain: Domain, published: set[str]) -> None:
    """Take the name from the tenant that has it, unless DNS still holds that tenant's record."""
    if (host := Host.objects.filter(name=domain.name).first()) is None:
        return
    with tenant_scope(host.tenant_id):
        former = Domain.objects.select_for_update().filter(pk=host.domain_id).first()
        if former is None:
            return
        if not former.is_custom or former.record_value in published:
            message = _("Another tenant uses %(name)s. Remove the other values from %(record)s.")
            names = {"name": domain.name, "record": domain.record_name}
            raise Conflict(message % names, code="domain-in-use")
        _stop_serving(former)
    # Recorded with the installation as its actor, so that neither tenant learns of the other.
    notice = new_event(
        DNS_CHECK, SystemWay(), former.tenant_id, "DomainLapsedEvent", _event_data(former)
    )
    append([notice])


def _serve(domain: Domain) -> None:
    Host.objects.create(
        name=domain.name, tenant_id=domain.tenant_id, domain=domain, is_custom=domain.is_custom
    )
    domain.verified_at, domain.missing_since = timezone.now(), None
    domain.save(update_fields=["verified_at", "missing_since"])


def _stop_serving(domain: Domain) -> None:
    Host.objects.filter(domain=domain).delete()
    domain.verified_at = domain.missing_since = None
    domain.save(update_fields=["verified_at", "missing_since"])


def _set_record_found(domain: Domain, *, is_there: bool) -> None:
    domain.missing_since = None if is_there else timezone.now()
    domain.save(update_fields=["missing_since"])


def _find(uuid: UUID) -> Domain:
    if domain := Domain.objects.filter(pk=uuid).first():
        return domain
    raise NotFound(_("There is no such domain in this tenant."))


def _event_data(domain: Domain) -> dict[str, object]:
    return {"domainUuid": domain.pk, "name": domain.name, "kind": domain.kind}
