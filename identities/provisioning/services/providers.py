"""Registers, changes and deletes identity providers. Only system administrators may."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypedDict, Unpack
from uuid import UUID, uuid4

from django.db.models import Q
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables

from identities.models import Account, Identity, PersonalToken
from tenants import SYSTEM_TENANT_UUID
from tenants.access import Actor, authorize
from tenants.changes import Change, Lock, change
from tenants.encryption import seal
from tenants.errors import Conflict, Duplicate, Invalid, NotFound
from tenants.isolation import unscoped
from tenants.isolation.scopes import TenantRef
from tenants.models import Tenant
from tenants.serializers import camel

from ..models import ExternalMember, Provider
from ..permissions import MANAGE
from ..protocol.http_client import ProviderUnavailable, clean_url
from ..protocol.signing_keys import fetch_keys, forget_keys
from . import origins
from .configuration import CLEANERS, SECRET_FIELDS


class Configuration(TypedDict, total=False):
    """The keyword arguments of `register_provider` and `update_provider`."""

    slug: str
    name: str
    issuer: str
    audience: str
    jwks_url: str | None
    jwks: dict[str, Any] | None
    is_enabled: bool
    is_trusted: bool
    parent: TenantRef | None
    default_external_id: str | None
    claims: dict[str, str | list[str]]
    required_claims: dict[str, Any]
    role_groups: dict[str, str | list[str]]
    webhook_secret: str | None
    client_id: str | None
    client_secret: str | None
    scopes: str
    is_listed: bool


@contextmanager
def provider_change(actor: Actor, uuid: UUID) -> Iterator[tuple[Change, Provider]]:
    with change(actor, MANAGE, SYSTEM_TENANT_UUID, lock=Lock.CLOSING) as c:
        yield c, _find(uuid)


def _find(uuid: UUID) -> Provider:
    if provider := Provider.objects.filter(pk=uuid).first():
        return provider
    raise NotFound(_("There is no such identity provider."))


def about_provider(provider: Provider) -> dict[str, object]:
    return {"providerUuid": provider.pk, "slug": provider.slug, "providerName": provider.name}


@sensitive_variables()
def register_provider(
    *, actor: Actor, uuid: UUID | None = None, **configuration: Unpack[Configuration]
) -> Provider:
    """Register an identity provider and return it. Only a system administrator may.

    It needs a `slug`, an `issuer`, an `audience`, and one of `jwks_url` and `jwks`. Raises
    `Duplicate` if another provider has the slug or the issuer.
    """
    with change(actor, MANAGE, SYSTEM_TENANT_UUID) as c:
        provider = Provider(uuid=uuid or uuid4())
        slug = configuration.get("slug", "")
        required = {"slug": slug, "name": slug, "issuer": "", "audience": ""}
        _configure(provider, {**required, **configuration})
        provider.save(force_insert=True)
        data = {"issuer": provider.issuer, "isTrusted": provider.is_trusted}
        c.record("IdentityProviderAddedEvent", {**about_provider(provider), **data})
        return provider


@sensitive_variables()
def update_provider(
    *, actor: Actor, uuid: UUID, **configuration: Unpack[Configuration]
) -> Provider:
    """Change the given settings of a provider, and return it. Only a system administrator may.

    Giving `jwks` clears `jwks_url`, and the other way round. An empty string removes a secret.
    """
    with provider_change(actor, uuid) as (c, provider):
        issuer, values = provider.issuer, dict(configuration)
        for source, other in (("jwks", "jwks_url"), ("jwks_url", "jwks")):
            if values.get(source):
                values.setdefault(other, None)
        if not (changed := _configure(provider, values)):
            return provider
        if "jwks_url" in changed:
            forget_keys(provider)
        provider.save()
        if "issuer" in changed:
            PersonalToken.objects.filter(issuer=issuer).delete()
        if "is_trusted" in changed:
            _copy_trust_to_identities(provider)
        if {"is_enabled", "required_claims"}.intersection(changed):
            origins.pause_or_resume(provider)
        data = {"patchedFields": [camel(name) for name in changed], "issuer": provider.issuer}
        flags = {"isTrusted": provider.is_trusted, "isEnabled": provider.is_enabled}
        c.record("IdentityProviderUpdatedEvent", {**about_provider(provider), **data, **flags})
        return provider


def delete_provider(*, actor: Actor, uuid: UUID) -> None:
    """Delete a provider, and revoke the tokens made through it. Only a system administrator may.

    Its tenants and their people stay, but nobody signs in through it any more.
    """
    with provider_change(actor, uuid) as (c, provider):
        c.record("IdentityProviderRemovedEvent", about_provider(provider))
        PersonalToken.objects.filter(issuer=provider.issuer).delete()
        origins.end(c, origins.made_through(provider), "provider-deleted")
        Tenant.objects.filter(pk__in=provider.tenants.values("tenant")).update(external_id="")
        provider.delete()


def refresh_keys(*, actor: Actor, uuid: UUID) -> Provider:
    """Fetch a provider's signing keys at once, and return it. Only a system administrator may.

    Use it when the provider has withdrawn a key. It holds no lock while it waits. Raises `Conflict`
    if the keys are given inline, and `Unavailable` if the fetch fails.
    """
    authorize(actor, MANAGE, SYSTEM_TENANT_UUID)
    provider = _find(uuid)
    if not provider.jwks_url:
        raise Conflict(_("This provider's keys are given inline."), code="keys-are-inline")
    fetch_keys(provider)
    if provider.keys_error:
        raise ProviderUnavailable(_("The keys could not be fetched. %s") % provider.keys_error)
    return provider


@sensitive_variables()
def _configure(provider: Provider, values: Mapping[str, object]) -> list[str]:
    """Set the values, and answer the names of those that changed."""
    changed = []
    for name, given in values.items():
        if name == "parent" and getattr(given, "pk", given) == provider.parent_id:
            continue
        value = CLEANERS[name](given)
        if name in SECRET_FIELDS and value:
            seal(provider, name, value)
        elif value != getattr(provider, name):
            setattr(provider, name, value)
        else:
            continue
        changed.append(name)
    if bool(provider.jwks_url) == (provider.jwks is not None):
        raise Invalid(_("Give either the address of the keys or the keys."), field="jwks_url")
    if provider.client_id:
        clean_url(provider.issuer, field="issuer")  # signing in starts with its discovery document
    for name in ("slug", "issuer"):
        if Provider.objects.filter(**{name: getattr(provider, name)}).exclude(pk=provider.pk):
            raise Duplicate(_("Another provider has this %s.") % name, field=name)
    return changed


def _copy_trust_to_identities(provider: Provider) -> None:
    vouched = ExternalMember.objects.filter(
        Q(made_identity=True) | Q(made_administrator=True), place__provider=provider
    )
    with unscoped(reason="a provider's identities lie in many tenants"):
        identities = Identity.objects.filter(pk__in=vouched.values("identity_uuid"))
        identities.update(may_use_trust=provider.is_trusted)
    if not provider.is_trusted:
        own = Account.objects.filter(is_local=False, external_accounts__provider=provider)
        own.update(email_verified=False)
