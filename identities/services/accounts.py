"""Finds and creates accounts and the project's users.

These belong to no tenant, so nothing here checks a permission. The callers must.
"""

import secrets
from collections.abc import Collection, Sequence
from typing import Any
from uuid import uuid4

from django.conf import settings
from django.contrib.auth import get_user_model
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.db import DEFAULT_DB_ALIAS, connection, transaction
from django.db.models import Exists, OuterRef, Q
from django.db.models.functions import Lower
from django.db.models.signals import post_save, pre_save
from django.utils.translation import gettext as _

from tenants.access import Actor
from tenants.core.bulk_insert import insert
from tenants.core.validation import clean_email
from tenants.errors import Conflict, NotFound

from ..models import Account, PersonalToken
from .addresses import address_of, allauth_addresses, has_stale_address, sync_addresses

# Past this many, a batch takes its chance with a racing request rather than fill the lock table.
MAX_LOCKED_ADDRESSES = 50


def account_of(user: Any) -> Account:
    """Return the user's account, and create it on first use. It checks no permission.

    A local account's address is brought up to date with the user's, as last saved.
    """
    own = Account.objects.using(DEFAULT_DB_ALIAS).filter(user=user.pk)
    account = own.first()
    if account is None or (account.is_local and account.email != address_of(user)):
        with transaction.atomic():
            if account is None:
                Account.objects.get_or_create(user_id=user.pk)
            sync_addresses(own)
            account = own.get()
    account.user = user
    return account


def account_of_actor(actor: Actor) -> Account | None:
    if actor.account_uuid is None:
        return None
    return Account.objects.select_related("user").filter(pk=actor.account_uuid).first()


def find_account(email: str) -> Account:
    """Return the local account with this address, or raise `NotFound`. It checks no permission.

    A user who has the address but no account yet gets one. Raises `Conflict` if several users have
    it.
    """
    address = clean_email(email)
    if account := _existing([address]).get(address):
        return account
    raise NotFound(_("There is no account for %s.") % address, field="email")


def accounts_for(addresses: Collection[str]) -> dict[str, Account]:
    """The local account of each clean address, made where missing. Call it in a transaction."""
    found = _local(addresses)
    if missing := sorted(set(addresses) - set(found)):
        _lock(missing)
        found.update(_existing(missing))
        created = create_accounts([address for address in missing if address not in found])
        found.update((account.email, account) for account in created)
    return found


def unusable_addresses(addresses: Collection[str], *, vouched: bool) -> dict[str, Conflict]:
    """The refusal for each address that cannot be a new tenant's first administrator.

    `vouched` says that a system administrator names them, so that they need not be verified.
    """
    refusals: dict[str, Conflict] = {}
    for address, account in _existing(addresses, refusals).items():
        if not vouched and (refusal := refusal_as_administrator(account)):
            refusals[address] = refusal
    return refusals


def refusal_as_administrator(account: Account) -> Conflict | None:
    """Why this account cannot be named as a first administrator, or None if it can.

    Anyone could have signed up with an unverified address, so such an address names nobody yet.
    """
    if not account.is_active:
        message = _("%s is deactivated. Name someone else.") % account.email
        return Conflict(message, code="user-deactivated", field="admin_email")
    # Someone who holds a token uses the account already, though it has no password.
    if account.email_verified or (account.is_new and not getattr(account, "has_tokens", False)):
        return None
    message = _("%s has not been verified. Invite them instead.") % account.email
    return Conflict(message, code="email-not-verified", field="admin_email")


def create_accounts(addresses: Sequence[str], *, is_local: bool = True) -> list[Account]:
    """Create accounts, with new users who have no password.

    Only the user of a local account is given the address, and so can get a password reset mail.
    """
    model: Any = get_user_model()
    name_field, email_field = model.USERNAME_FIELD, model.get_email_field_name()
    longest = model._meta.get_field(name_field).max_length or 150
    named = model._default_manager.filter(**{f"{name_field}__in": addresses})
    taken = set(named.values_list(name_field, flat=True))
    users = []
    for address in addresses:
        user = model()
        setattr(user, email_field, address if is_local else "")
        usable = is_local and len(address) <= longest and address not in taken
        setattr(user, name_field, address if usable else f"{uuid4().hex}@account.invalid"[:longest])
        users.append(user)
    _save_without_passwords(model, users)
    return insert(
        Account(user=user, email=address, is_local=is_local)
        for user, address in zip(users, addresses, strict=True)
    )


def verify_addresses(accounts: Collection[Account]) -> None:
    """Mark the addresses as verified. Call it only on proof by mail, or on an operator's word."""
    unverified = [account for account in accounts if account.email and not account.email_verified]
    if not unverified:
        return
    addresses = allauth_addresses()
    with_primary = _free_allauth_addresses(addresses, unverified) if addresses else set()
    # The project may have changed an address since the account was read, and that is not proved.
    unchanged = Account.objects.using(DEFAULT_DB_ALIAS).filter(
        pk__in=[a.pk for a in unverified], email__in=[a.email for a in unverified]
    )
    with transaction.atomic(savepoint=False):
        if unchanged.update(email_verified=True) < len(unverified):
            proved = set(unchanged.values_list("pk", flat=True))
            unverified = [account for account in unverified if account.pk in proved]
        if addresses:
            addresses.objects.bulk_create(
                [
                    addresses(
                        user_id=a.user_id,
                        email=a.email,
                        verified=True,
                        primary=a.user_id not in with_primary,
                    )
                    for a in unverified
                    if a.is_local
                ],
                update_conflicts=True,
                unique_fields=["user", "email"],
                update_fields=["verified"],
            )
    for account in unverified:
        account.email_verified = True


def _free_allauth_addresses(addresses: Any, accounts: Collection[Account]) -> set[object]:
    """Delete stale rows of other users, since allauth lets only one user verify an address.

    Returns the keys of the users who have a primary address.
    """
    owners = {account.email: account.user_id for account in accounts if account.is_local}
    wanted = Q(user__in=owners.values(), primary=True)
    if getattr(settings, "ACCOUNT_UNIQUE_EMAIL", True):
        wanted |= Q(email__in=owners, verified=True)
    with_primary = set()
    for row in addresses.objects.filter(wanted):
        if row.verified and owners.get(row.email, row.user_id) != row.user_id:
            # A user who never had an account may have moved on, and left this row behind.
            if not row.primary or address_of(row.user) in ("", row.email):
                raise _ambiguous_address(row.email)
            row.delete()
        elif row.primary:
            with_primary.add(row.user_id)
    return with_primary


def _ambiguous_address(address: str) -> Conflict:
    message = _("Several users have the address %s.") % address
    return Conflict(message, code="ambiguous-address", field="email")


def _local(addresses: Collection[str]) -> dict[str, Account]:
    local = Account.objects.filter(is_local=True, email__in=addresses).exclude(email="")
    tokens = PersonalToken.objects.filter(account=OuterRef("pk"))
    found = local.select_related("user").annotate(has_tokens=Exists(tokens))
    if stale := [account.pk for account in found if has_stale_address(account)]:
        sync_addresses(Account.objects.filter(pk__in=stale))
        found = found.all()
    return {account.email: account for account in found}


def _existing(
    addresses: Collection[str], refusals: dict[str, Conflict] | None = None
) -> dict[str, Account]:
    """Includes the project's users who have the address but have not needed an account yet.

    An ambiguous address is refused, or noted in `refusals` if that is given.
    """
    found = _local(addresses)
    model: Any = get_user_model()
    users = model._default_manager.annotate(tenantry_address=Lower(model.get_email_field_name()))
    missing = [address for address in addresses if address not in found]
    adopted: dict[str, Any] = {}
    for user in users.filter(tenantry_address__in=missing):
        if adopted.setdefault(user.tenantry_address, user) is not user:
            refusal = _ambiguous_address(user.tenantry_address)
            if refusals is None:
                raise refusal
            refusals[user.tenantry_address] = refusal
    for user in adopted.values():
        account_of(user)
    return found | _local(list(adopted))


def _lock(addresses: Sequence[str]) -> None:
    if len(addresses) <= MAX_LOCKED_ADDRESSES:
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT pg_advisory_xact_lock(hashtextextended('account:' || a, 0)) "
                "FROM unnest(%s::text[]) a",
                [list(addresses)],
            )


def _save_without_passwords(model: Any, users: list[Any]) -> None:
    """In one statement, unless the project may have work of its own to do on each save."""
    listened = pre_save.has_listeners(model) or post_save.has_listeners(model)
    if model._meta.label == "auth.User" and not listened:
        for user in users:
            # As set_unusable_password() does, but with one draw of randomness for its forty.
            user.password = UNUSABLE_PASSWORD_PREFIX + secrets.token_urlsafe(30)
        insert(users)
    else:
        for user in users:
            user.set_unusable_password()
            user.save()
