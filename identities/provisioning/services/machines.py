"""Turns a person into a service, where a machine's earlier tokens were taken for a person's."""

from identities.models import Identity, Membership, PersonalToken
from identities.services import membership_steps
from tenants.access import Rule
from tenants.changes import Change, change, origins
from tenants.models import Origin

from ..models import ExternalMember, Provider
from ..statements.types import MemberStatement, tidy_name
from .locks import locked
from .origins import made_by

_REASON = "became-a-service"


def convert_to_service(provider: Provider, said: MemberStatement) -> None:
    """Replace that person with a service, which keeps their groups and the provider's facts."""
    users = provider.accounts.filter(
        subject=said.subject, account__is_local=False, account__email=said.email or ""
    )
    if not users.exists():
        return
    with locked(provider, said.tenant, subject=said.subject, closing=True) as (actor, external):
        PersonalToken.objects.filter(account__in=users.values("account")).delete()
        member = external.members.filter(subject=said.subject).order_by("-is_service").first()
        if member is None or member.is_service:
            return
        member.is_service = True
        if external.tenant and member.identity_uuid:
            with change(actor, "Identity.Update", external.tenant, even_if_deleted=True) as c:
                _replace(c, member, membership_steps.find_identity(member.identity_uuid))
        member.save()


def _replace(c: Change, member: ExternalMember, person: Identity) -> None:
    service = Identity(
        tenant=c.tenant,
        kind=Identity.Kind.SERVICE,
        name=person.name or tidy_name(member.subject) or "",
        is_enabled=person.is_enabled,
    )
    membership_steps.create_identities(c, [(service, person.groups)])
    Membership.objects.filter(identity=person, workspace__isnull=False).update(identity=service)
    member.identity_uuid = service.pk
    member.save()
    origins.end(c, Origin.objects.filter(rule=Rule.TRUST, identity_uuid=person.pk), _REASON)
    made_by(person.pk).update(identity_uuid=service.pk)
    membership_steps.delete_identities(c, [person.pk], _REASON)
