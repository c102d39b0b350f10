"""A second factor for the built-in sign-in: allauth's TOTP and recovery codes.

The receivers are not in `handlers`, because the rest of this app works without allauth.
"""

from typing import Any

from allauth.mfa.adapter import DefaultMFAAdapter, get_adapter
from allauth.mfa.models import Authenticator
from allauth.mfa.signals import authenticator_added, authenticator_removed
from django.contrib.auth.base_user import AbstractBaseUser
from django.db import DEFAULT_DB_ALIAS, transaction
from django.dispatch import Signal, receiver
from django.utils.translation import gettext as _

from tenants import SYSTEM_TENANT_UUID
from tenants.access import Actor
from tenants.changes import Lock, change
from tenants.encryption import decrypt, encrypt, prefix_of
from tenants.encryption.keys import Key, KeyProblem
from tenants.errors import NotFound
from tenants.services.rotation import Rotation
from tenants.signals import secrets_key_rotating

from .credentials.actors import person
from .models import Account
from .services.accounts import account_of

# allauth does not say whose secret it hands over, so this cannot be bound to its row.
_CONTEXT = ("second-factor",)
_SECRETS = ("secret", "seed", "migrated_codes")


class MFAAdapter(DefaultMFAAdapter):
    """For `MFA_ADAPTER`. It stores the secrets of second factors encrypted."""

    def encrypt(self, text: str) -> str:
        return encrypt(text, context=_CONTEXT)

    def decrypt(self, encrypted_text: str) -> str:
        # A project may have secrets from before it named this adapter. Those have no dot.
        if "." not in encrypted_text:
            return encrypted_text
        return decrypt(encrypted_text, context=_CONTEXT)


@receiver(secrets_key_rotating)
def _rewrite(key: Key, rotation: Rotation, **kwargs: Any) -> None:
    if not isinstance(adapter := get_adapter(), MFAAdapter):
        return

    def renew(value: Any) -> Any:
        if isinstance(value, list):
            return [renew(each) for each in value]
        is_current = value.startswith(prefix_of(key))
        return value if is_current else adapter.encrypt(adapter.decrypt(value))

    rows = Authenticator.objects.using(DEFAULT_DB_ALIAS)
    for pk in list(rows.values_list("pk", flat=True)):
        with transaction.atomic():
            data = rows.select_for_update().filter(pk=pk).values_list("data", flat=True).first()
            try:
                renewed = {name: renew(data[name]) for name in _SECRETS if name in (data or ())}
            except KeyProblem as problem:
                rotation.unreadable.append(f"mfa.Authenticator {pk}: {problem.detail}")
                continue
            if any(value != data[name] for name, value in renewed.items()):
                rotation.rewritten += rows.filter(pk=pk).update(data=data | renewed)


def reset_second_factor(*, actor: Actor, account: Account) -> None:
    """Remove an account's authenticator app and recovery codes, for someone who has lost both.

    Only an operator may. Raises `NotFound` if the account has no second factor.
    """
    with change(actor, "Identity.Update", SYSTEM_TENANT_UUID, lock=Lock.NONE) as c:
        if actor.uuid is not None:
            raise c.standing.deny("Identity.Update", _("Only an operator resets a second factor."))
        removed, _by_model = Authenticator.objects.filter(user=account.user_id).delete()
        if not removed:
            raise NotFound(_("%s has no second factor.") % account)
        c.record("SecondFactorRemovedEvent", _about(account))


@receiver([authenticator_added, authenticator_removed])
def _record(
    signal: Signal, user: AbstractBaseUser, authenticator: Authenticator, **kwargs: Any
) -> None:
    if authenticator.type == Authenticator.Type.RECOVERY_CODES:
        return
    account, added = account_of(user), signal is authenticator_added
    with change(person(account, via="admin"), None, SYSTEM_TENANT_UUID, lock=Lock.NONE) as c:
        c.record("SecondFactorAddedEvent" if added else "SecondFactorRemovedEvent", _about(account))


def _about(account: Account) -> dict[str, object]:
    return {"accountUuid": account.pk, "email": account.email}
