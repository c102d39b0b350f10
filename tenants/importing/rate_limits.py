"""What an import counts against the rate `imported-row`."""

import hashlib
from datetime import timedelta

from django.db import transaction
from django.db.models import F
from django.db.models.functions import Now

from ..access import Actor
from ..core.rate_limits import limit_rate
from ..core.validation import name_key
from ..models import RateWindow
from .entries import ParsedFile
from .tables import normalize_key

# Checking the same names again tells nothing new, but it is work.
MAX_REPEATS = 20


def count_check(actor: Actor, parsed: ParsedFile, *, create_parents: bool) -> None:
    """Each row asks whether a name is taken, so dry runs and refused files count too."""
    entries = parsed.entries
    names = [name_key(entry.name or "") for entry in entries]
    _count_once(actor, names)
    if create_parents:
        keys = {entry.key for entry in entries}
        parents = {
            name_key(e.parent) for e in entries if e.parent and normalize_key(e.parent) not in keys
        }
        if others := parents - set(names):
            _count_once(actor, list(others))


def count_created(actor: Actor, count: int) -> None:
    """On its own, since the same names may be created many times under different parents."""
    limit_rate("imported-row", f"{actor.uuid}:created", uses=count)


@transaction.atomic
def _count_once(actor: Actor, names: list[str]) -> None:
    key = hashlib.sha256(ascii(["imported-names", actor.uuid, sorted(names)]).encode()).hexdigest()
    counted = RateWindow.objects.filter(key=key, ends_at__gt=Now(), count__lt=MAX_REPEATS)
    if not counted.update(count=F("count") + 1):
        limit_rate("imported-row", actor.uuid, uses=len(names))
        fresh = {"count": 0, "ends_at": Now() + timedelta(hours=1)}
        RateWindow.objects.update_or_create(key=key, defaults=fresh)
