"""Keeps a local account's address equal to its user's, however the project changes that.

`update()` and raw SQL send no signal, so a trigger on the user table does the work, in the
statement that changes the address. Only the live user model knows its EMAIL_FIELD, so the trigger
is set after each `migrate`, and not by a migration.
"""

import logging
from collections.abc import Sequence
from typing import Any

from django.apps import apps
from django.conf import settings
from django.contrib.auth import get_user_model
from django.contrib.auth.base_user import AbstractBaseUser
from django.db import DEFAULT_DB_ALIAS, ProgrammingError, connection, transaction
from django.db.models import F, Field, Func, QuerySet, TextField
from django.db.models.functions import Lower

from ..models import Account

logger = logging.getLogger("tenantry.accounts")

_TRIGGER = "tenantry_follow_users"
_INSTALLED = "SELECT tgrelid::regclass::text, tgargs FROM pg_trigger WHERE tgfoid = %s::regproc"
# A temporary table must never stand in for one of ours in a function that runs as its owner.
_SET_SEARCH_PATH = f"""DO $$ BEGIN
    EXECUTE format('ALTER FUNCTION {_TRIGGER} SET search_path = %s, pg_temp',
        (SELECT string_agg(quote_ident(s), ', ') FROM unnest(current_schemas(false)) s));
END $$"""


def address_of(user: AbstractBaseUser) -> str:
    return _normalised(getattr(user, user.get_email_field_name(), None))


def _normalised(written: object) -> str:
    return str(written or "").strip().lower()


def allauth_addresses() -> Any:
    """allauth's model of addresses, or None in a project without it."""
    installed = apps.is_installed("allauth.account")
    return apps.get_model("account", "EmailAddress") if installed else None


def has_stale_address(account: Account) -> bool:
    """Whether the account has its user's former address, as it can where no trigger was set."""
    user = account.user
    is_loaded = user.get_email_field_name() in user.__dict__
    return account.is_local and is_loaded and account.email not in ("", address_of(user))


def sync_addresses(accounts: QuerySet[Account]) -> None:
    """Copy each user's address to their account, as the trigger does."""
    model = get_user_model()
    name = model.get_email_field_name()
    local = accounts.using(DEFAULT_DB_ALIAS).filter(is_local=True)
    if not (uuids := dict(local.values_list("user", "pk"))):
        return
    users = model._base_manager.using(DEFAULT_DB_ALIAS).filter(pk__in=uuids).order_by("pk")
    with transaction.atomic(savepoint=False):
        # Locked, so that an address which is changing this moment is not written over the new one.
        found = dict(users.select_for_update(no_key=True).values_list("pk", name))
        addresses = [_normalised(written) for written in found.values()]
        _run(
            "SELECT tenantry_readdress(%s::uuid[], %s::text[], %s)",
            [[uuids[key] for key in found], addresses, bool(allauth_addresses())],
        )


def install_address_trigger(using: str, **kwargs: Any) -> None:
    """Set the trigger, and mend what changed while there was none."""
    if using != DEFAULT_DB_ALIAS or not _run("SELECT to_regproc(%s)", [_TRIGGER])[0][0]:
        return
    model: Any = get_user_model()
    name = model.get_email_field_name()
    if not (field := next((f for f in model._meta.fields if f.name == name), None)):
        return  # a system check reports it
    as_stored = "tenantry_address(%(expressions)s::text)"
    address = Func(f"user__{name}", template=as_stored, output_field=TextField())
    stale_accounts = Account.objects.exclude(email=address)
    try:
        with transaction.atomic():
            installed = _run(_INSTALLED, [_TRIGGER])
            sync_addresses(stale_accounts)
            if not installed:
                _drop_former_sign_in_addresses(field)
        with transaction.atomic():
            _set_trigger(field, installed)
            sync_addresses(stale_accounts)  # what a running server has changed in the last moments
    except ProgrammingError as error:
        # The user model is ahead of its migrations.
        _warn(str(error).partition("\n")[0])


def _set_trigger(field: Any, installed: list[Any]) -> None:
    if field.get_db_prep_save("ann@example.com", connection) != "ann@example.com":
        _warn(f"{field} is not stored as plain text")
        return
    # With multi-table inheritance, the address may lie in a parent's table.
    holder = field.model._meta.concrete_model._meta
    table = connection.ops.quote_name(holder.db_table)
    users = Account.objects.filter(is_local=True).values_list(
        "pk", F(f"user__{holder.pk.name}"), f"user__{field.name}"
    )
    arguments = [
        holder.pk.column,
        holder.pk.cast_db_type(connection).partition("(")[0],
        field.column,
        str(users.query),
        str(bool(allauth_addresses())),
    ]
    about = "SELECT oid::regclass::text, pg_has_role(relowner, 'USAGE') FROM pg_class"
    [(known_as, is_own)] = _run(f"{about} WHERE oid = %s::regclass", [table])
    if not is_own:
        _warn(f"{known_as} belongs to another role")
        return
    _run(_SET_SEARCH_PATH)
    if installed == [(known_as, "".join(f"{each}\0" for each in arguments).encode())]:
        return  # replacing it would lock the table
    for former, _arguments in installed:
        _run(f"DROP TRIGGER {_TRIGGER} ON {former}")
    create = (
        f"CREATE TRIGGER {_TRIGGER} AFTER UPDATE ON {table} "
        "REFERENCING OLD TABLE AS before_update NEW TABLE AS after_update "
        f"EXECUTE FUNCTION {_TRIGGER}(%s, %s, %s, %s, %s)"
    )
    _run(connection.ops.compose_sql(create, arguments))  # type: ignore[attr-defined]


def _drop_former_sign_in_addresses(field: Field) -> None:
    """An account may have followed its user already, and left allauth with the former address."""
    addresses = allauth_addresses()
    if not addresses or getattr(settings, "ACCOUNT_USER_MODEL_EMAIL_FIELD", "email") != field.name:
        return
    if addresses._meta.db_table not in connection.introspection.table_names():
        return
    current = "user__tenantry_account__email"
    primary = addresses.objects.filter(primary=True, user__tenantry_account__is_local=True)
    stale = primary.exclude(**{current: ""}).exclude(**{current: Lower("email")})
    if rows := list(stale.values_list("user__tenantry_account", current, Lower("email"))):
        _run(
            "SELECT tenantry_replace_sign_in_addresses(%s::uuid[], %s::text[], %s::text[])",
            [list(column) for column in zip(*rows, strict=True)],
        )


def _warn(reason: str) -> None:
    logger.warning(
        "Tenantry could not set its trigger on the user table: %s. Until migrate can, call "
        "identities.services.account_of(user) after each change of a user's address.",
        reason,
    )


def _run(statement: str, parameters: Sequence[Any] | None = None) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return list(cursor.fetchall()) if cursor.description else []
