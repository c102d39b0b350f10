"""Adds a project's existing users to its tenants."""

from collections.abc import Iterable

from django.contrib.auth.base_user import AbstractBaseUser
from django.utils.translation import gettext as _

from tenants.access import Actor
from tenants.changes import change
from tenants.errors import Invalid
from tenants.isolation.scopes import TenantRef

from ..models import Group, Identity
from . import membership_steps
from .accounts import account_of
from .grant_checks import require_to_add_directly


def adopt_members(
    *, actor: Actor, tenant: TenantRef, users: Iterable[AbstractBaseUser], group: str = "Members"
) -> list[Identity]:
    """Add existing users to a tenant, in the group of that name, and return the new identities.

    Only a system administrator or an operator may. Users who are in the tenant already are skipped.
    It sends no mail and verifies no address. A bridge is refused.
    """
    with change(actor, "Identity.Create", tenant) as c:
        require_to_add_directly(c.standing)
        membership_steps.refuse_in_bridge(c.tenant)
        chosen = Group.objects.filter(name__iexact=group).first()
        if chosen is None:
            raise Invalid(_("There is no group %r in this tenant.") % group, field="group")
        accounts = {account.pk: account for account in map(account_of, users)}
        present = set(
            Identity.objects.filter(account__in=accounts).values_list("account", flat=True)
        )
        identities = [
            Identity(tenant=c.tenant, account=account)
            for uuid, account in accounts.items()
            if uuid not in present
        ]
        membership_steps.create_identities(c, [(identity, [chosen]) for identity in identities])
        return identities
