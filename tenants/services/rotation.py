"""Encrypts every secret again with the current key, while the application keeps running."""

from dataclasses import dataclass, field

from django.db import DEFAULT_DB_ALIAS
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables

from .. import SYSTEM_TENANT_UUID
from ..access import Actor
from ..changes import Lock, change
from ..encryption import EncryptedField, encrypted_columns, prefix_of, seal, unseal
from ..encryption.keys import Key, KeyProblem, add_key, drop_keys_older_than, key_file, key_ring
from ..errors import Conflict
from ..isolation import unscoped
from ..signals import secrets_key_rotating

BATCH = 500


@dataclass
class Rotation:
    key_id: str
    rewritten: int = 0
    unreadable: list[str] = field(default_factory=list)
    keys_forgotten: int = 0


def rotate_secrets_key(*, actor: Actor, forget_old_keys: bool = False) -> Rotation:
    """Encrypt every secret again. A key file gets a new key first, unless `forget_old_keys`."""
    with change(actor, "Secret.Set", SYSTEM_TENANT_UUID, lock=Lock.NONE) as c:
        if not c.by_system:
            raise c.standing.deny("Secret.Set", _("Only a system administrator rotates keys."))
    path = key_file()
    if forget_old_keys and not path:
        raise Conflict(_("The keys are in TENANTRY_SECRETS_KEYS. Take the old ones out of it."))
    if path and not forget_old_keys:
        add_key(path)
    key = key_ring()[0]
    rotation = Rotation(key.id)
    for column in encrypted_columns():
        _rewrite(column, key, rotation)
    secrets_key_rotating.send(Rotation, key=key, rotation=rotation)
    # A pass that found nothing to do shows that no process is still writing with an old key.
    if path and forget_old_keys and not (rotation.rewritten or rotation.unreadable):
        rotation.keys_forgotten = drop_keys_older_than(path, key.id)
    with change(actor, "Secret.Set", SYSTEM_TENANT_UUID, lock=Lock.NONE) as c:
        data = {
            "keyId": key.id,
            "rewritten": rotation.rewritten,
            "unreadable": len(rotation.unreadable),
            "keysForgotten": rotation.keys_forgotten,
        }
        c.record("SecretsKeyRotatedEvent", data)
    return rotation


@sensitive_variables()
@unscoped(reason="one key ring serves every tenant")
def _rewrite(column: EncryptedField, key: Key, rotation: Rotation) -> None:
    name = column.name
    rows = column.model._base_manager.using(DEFAULT_DB_ALIAS)
    current = {f"{name}__startswith": prefix_of(key)}
    stale = rows.filter(**{f"{name}__gt": ""}).exclude(**current).order_by("pk")
    batch = list(stale[:BATCH])
    while batch:
        for row in batch:
            before = getattr(row, name)
            try:
                seal(row, name, unseal(row, name))
            except KeyProblem as problem:
                rotation.unreadable.append(f"{column} {row.pk}: {problem.detail}")
                continue
            # A value that someone has set meanwhile stands.
            unchanged = rows.filter(pk=row.pk, **{name: before})
            rotation.rewritten += unchanged.update(**{name: getattr(row, name)})
        batch = list(stale.filter(pk__gt=batch[-1].pk)[:BATCH])
