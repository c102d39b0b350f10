"""Tracks the access on which a token, webhook or the like depends, and ends it with that access.

For example, Acme's administrator makes a token in the sub-tenant Acme East. An `Origin` row notes
that the token came from an ancestor. When Acme East raises its barrier, the token ends.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django.apps import apps
from django.db import DEFAULT_DB_ALIAS, connection
from django.db.models import BooleanField, F, Func, Model, QuerySet
from django.utils.translation import gettext as _

from ..access import Source
from ..core.user_model import is_active_field
from ..errors import Unauthenticated
from ..isolation import tenant_scope, unscoped
from ..models import Origin
from ..models.origins import SERVICE_TOKEN
from ..signals import origins_ended
from .transactions import Change

# The rule of an origin that is a person's presence in a bridge.
BRIDGE = "bridge"
# The rule of an origin that is a sign-in through a provider, which pauses it by its expiry.
PROVIDER = "provider"
# These depend on the maker in person, and the others on the tenant that the maker came from.
_PERSONAL = (BRIDGE, PROVIDER)

# Suspension shuts out a tenant's members and delegates, but not its ancestors. A barrier or a move
# ends what it cuts off; the path is also checked here in case the tree was changed by other means.
_LAPSED = """EXISTS (
    SELECT FROM tenants_origin o WHERE o.model = '{model}' AND o.object_uuid = {uuid} AND (
        o.expires_at <= statement_timestamp()
        OR o.rule <> 'provider' AND EXISTS (
            SELECT FROM tenants_tenant side WHERE side.status <> 'active' AND side.uuid IN (
                o.subject_id, CASE WHEN o.rule <> 'ancestor' THEN o.context_id END))
        OR o.rule = 'ancestor' AND NOT EXISTS (
            SELECT FROM tenants_closure down WHERE down.ancestor_id = o.subject_id
              AND down.descendant_id = o.context_id AND down.barrier = 0)
        {personal}))"""
_MAKER_IS_OUT = """OR o.rule IN ('bridge', 'provider') AND NOT EXISTS (
    SELECT FROM identities_identity maker
    WHERE maker.uuid = o.identity_uuid AND maker.is_enabled {active} AND NOT EXISTS (
        SELECT FROM identities_identity home WHERE home.account_id = maker.account_id
          AND home.tenant_id = ANY (maker.homes) AND NOT home.is_enabled))"""
_USER_IS_ACTIVE = """AND NOT EXISTS (
    SELECT FROM identities_account account JOIN {table} u ON u.{key} = account.user_id
    WHERE account.uuid = maker.account_id AND NOT u.{flag})"""

_COPIED = ("rule", "subject_id", "context_id", "identity_uuid", "expires_at")


def remember(
    change: Change, made: Model, *, bridges: bool = True, also: Iterable[Source] = ()
) -> None:
    """Save the origins of `made`: the ways by which the actor came into the tenant.

    With `bridges=False` the object belongs to the tenant. It then outlives its maker's place in a
    bridge, and their sign-in through a provider.
    """
    sources = [*also, *(source for way in change.ways for source in way.sources())]
    found: set[tuple[Any, ...]] = {
        (
            source.rule,
            source.subject_uuid,
            change.tenant.pk,
            source.identity_uuid,
            source.expires_at,
        )
        for source in sources
    }
    if change.actor.identity_uuid:
        inherited = Origin.objects.of_service(change.actor.identity_uuid, change.actor.token_uuid)
        found.update(inherited.values_list(*_COPIED))
        _require_token(change)
    Origin.objects.bulk_create(
        Origin(
            model=made._meta.label,
            object_uuid=made.pk,
            owner=change.tenant,
            **dict(zip(_COPIED, values, strict=True)),
        )
        for values in found
        if bridges or values[0] not in _PERSONAL
    )


def _require_token(change: Change) -> None:
    """Refuse a token that was revoked while this change waited, since its origins are gone."""
    if uuid := change.actor.token_uuid:
        with tenant_scope(change.actor.bound_tenant_uuid or change.tenant):
            if not apps.get_model(SERVICE_TOKEN)._default_manager.filter(pk=uuid).exists():
                raise Unauthenticated(_("This token has been revoked."))


def forget(model: type[Model], uuids: Iterable[UUID]) -> None:
    """Delete the origins of these objects."""
    Origin.objects.filter(model=model._meta.label, object_uuid__in=list(uuids)).delete()


def has_lapsed(made: Model) -> bool:
    """Whether `lapsed` holds for this one object, counting the state of its maker."""
    model = type(made)
    rows = model._default_manager.using(DEFAULT_DB_ALIAS).filter(pk=made.pk)
    with unscoped(reason="whoever made something may have their identity in another tenant"):
        return not rows.filter(~lapsed(model, personal=True)).exists()


def lapsed(model: type[Model], field: str = "pk", *, personal: bool = False) -> Func:
    """An expression that is true for a row whose origin is expired, suspended or cut off.

    Such a row still exists, but must give no access. With `personal`, it is also true when the
    row's maker is disabled or deactivated. That form works only in `unscoped()`.
    """
    template = lapsed_sql(model, "%(expressions)s", personal=personal)
    return Func(F(field), template=template, output_field=BooleanField())


def lapsed_sql(model: type[Model], column: str, *, personal: bool = False) -> str:
    """The condition of `lapsed` as SQL, for an access rule to include."""
    maker = _MAKER_IS_OUT.format(active=_user_is_active()) if personal else ""
    return _LAPSED.format(model=model._meta.label, uuid=column, personal=maker)


def _user_is_active() -> str:
    if (field := is_active_field()) is None:
        return ""
    user = field.model._meta
    names = {"table": user.db_table, "key": user.pk.column, "flag": field.column}
    quoted = {key: connection.ops.quote_name(str(name)) for key, name in names.items()}
    return _USER_IS_ACTIVE.format(**quoted)


def end(change: Change, origins: QuerySet[Origin], reason: str) -> None:
    """End everything that depends on these origins. The change must hold the closing lock."""
    batches: dict[tuple[str, UUID], list[UUID]] = defaultdict(list)
    for model, owner, uuid in origins.values_list("model", "owner", "object_uuid").distinct():
        batches[model, owner].append(uuid)
    for (model, owner), uuids in batches.items():
        Origin.objects.filter(model=model, object_uuid__in=uuids).delete()
        try:
            sender = apps.get_model(model)
        except LookupError:  # its app is no longer installed
            continue
        with tenant_scope(owner):
            origins_ended.send(sender, change=change, uuids=uuids, reason=reason)
