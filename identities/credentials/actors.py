"""The actor that stands for an account or a service identity."""

from typing import Any

from tenants.access import Actor, ActorKind

from ..models import Account, Identity


def person(account: Account, **credential: Any) -> Actor:
    """The actor for an account. The keywords describe its credential, as on `Actor`."""
    return Actor(
        kind=ActorKind.PERSON,
        label=str(account),
        account_uuid=account.pk,
        user=account.user,
        **credential,
    )


def service(identity: Identity, **credential: Any) -> Actor:
    return Actor(
        kind=ActorKind.SERVICE,
        label=identity.name,
        identity_uuid=identity.pk,
        bound_tenant_uuid=identity.tenant_id,
        trusted=False,
        **credential,
    )
