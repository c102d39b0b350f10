"""Sets a file's rows against the tree: what is new, what exists, and what cannot be.

A tenant that the actor may not see is never described. As a parent it reads as a missing one, and
as a name it is only "taken", which single creation says too.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from uuid import UUID

from django.db.models import Q
from django.utils.translation import gettext as _

from .. import SYSTEM_TENANT_UUID
from ..access import Standing, standings
from ..changes import Change
from ..errors import Duplicate, Forbidden, Refusal
from ..models import Closure, Tenant
from ..services import Draft
from ..services.founding import check_room_at, require_own_administrator
from ..validation import name_key
from .entries import Entry, Listing
from .reports import Remark

# Answers with each draft that it would refuse and why, or with None for the batch as a whole.
DraftCheck = Callable[[Change, Sequence[Draft]], Iterable[tuple[Draft | None, Refusal]]]
_draft_checks: list[DraftCheck] = []


def register_draft_check(check: DraftCheck) -> DraftCheck:
    """Let an app that sets up new tenants say beforehand which of them it would refuse."""
    _draft_checks.append(check)
    return check


@dataclass
class _Place:
    """A tenant, saved or planned, as a parent."""

    tenant: Tenant
    depth: int
    may_create: bool
    may_create_below: bool
    level: int = 0  # how many planned tenants lie on the path, itself included


class Plan:
    def __init__(self, c: Change, listing: Listing) -> None:
        self.c = c
        self.errors = list(listing.errors)
        self.notes = list(listing.notes)
        self.existing: list[Tenant] = []
        # A level's parents are saved already, or are in the level before.
        self.levels: dict[int, list[Draft]] = defaultdict(list)
        self._rows: dict[UUID, int] = {}
        self._load(listing.entries)
        self._place_all(listing.entries)
        for check in _draft_checks:
            for draft, refusal in check(c, self.drafts):
                row = self._rows[draft.tenant.pk] if draft else None
                self.errors.append(Remark.of(refusal, row, refusal.field))

    @property
    def drafts(self) -> list[Draft]:
        return [draft for level in sorted(self.levels) for draft in self.levels[level]]

    def _load(self, entries: list[Entry]) -> None:
        """Every saved tenant that the file names, and what the actor may do in each."""
        references = {_reference(text) for e in entries for text in (e.name, e.parent) if text}
        uuids = [self.c.tenant.pk, *(each for each in references if isinstance(each, UUID))]
        keys = [each for each in references if isinstance(each, str)]
        tenants = Tenant.objects.filter(Q(pk__in=uuids) | Q(name_key__in=keys)).in_bulk()
        self._by_key = {tenant.name_key: tenant for tenant in tenants.values()}
        paths = Closure.objects.filter(descendant__in=list(tenants))
        depths = dict(paths.filter(ancestor=SYSTEM_TENANT_UUID).values_list("descendant", "depth"))
        inside = paths.filter(ancestor=self.c.tenant).values_list("descendant", flat=True)
        self._standings: dict[UUID, Standing] = {}
        self._places: dict[UUID | str, _Place] = {}
        for found in standings([self.c.actor], inside):
            tenant = tenants[found.tenant_uuid]
            may_create = found.may("Tenant.Create")
            if may_create or found.may("Tenant.Get"):
                below = found.may("Tenant.Create", subtree=True)
                place = _Place(tenant, depths[tenant.pk], may_create, below)
                self._places[tenant.pk] = self._places[tenant.name_key] = place
                self._standings[tenant.pk] = found

    def _place_all(self, entries: list[Entry]) -> None:
        """Parents before children, whatever the order of the rows."""
        named: dict[str, Entry] = {}
        for entry in entries:
            if entry.name and (first := named.setdefault(name_key(entry.name), entry)) is not entry:
                message = _("%(name)r is also in row %(row)d.")
                details = {"name": entry.name, "row": first.row}
                self.errors.append(Remark(message % details, "duplicate-row", entry.row, "name"))
        children: dict[str, list[Entry]] = defaultdict(list)
        ready: list[tuple[Entry, _Place | None]] = []
        for entry in entries:
            parent = _reference(entry.parent) if entry.parent else self.c.tenant.pk
            if entry.parent is None:
                ready.append((entry, None))
            elif isinstance(parent, str) and parent in named and parent not in self._places:
                children[parent].append(entry)
            else:
                ready.append((entry, self._saved_parent(entry, parent)))
        for entry, above in ready:  # grows as parents find their places
            key = name_key(entry.name or "")
            if named.get(key) is entry:
                place = self._place(entry, key, above)
                ready.extend((child, place) for child in children.pop(key, ()))
        for entry in (entry for waiting in children.values() for entry in waiting):
            message = _("The parents above this row go round in a circle, by way of %r.")
            self.errors.append(Remark(message % entry.parent, "cycle", entry.row, "parent"))

    def _saved_parent(self, entry: Entry, parent: UUID | str) -> _Place | None:
        if parent not in self._places:
            message = _("There is no tenant %(name)r in this file or under %(tenant)s.")
            details = {"name": entry.parent, "tenant": self.c.tenant.name}
            self.errors.append(Remark(message % details, "unknown-parent", entry.row, "parent"))
        return self._places.get(parent)

    def _place(self, entry: Entry, key: str, above: _Place | None) -> _Place | None:
        """With no place above, the row that is to blame has its error already."""
        if saved := self._by_key.get(key):
            self._attempt(entry, "name", self._keep, entry, saved, above)
            return None
        tenant = Tenant(
            name=entry.name or "",
            self_managed=bool(entry.self_managed),
            attributes=entry.attributes or {},
            provisioned_via=self.c.actor.via,
        )
        draft = Draft(tenant, entry.admin_email or "")
        if entry.admin_email is not None:
            self._attempt(entry, "admin_email", require_own_administrator, self.c, draft)
        placed = above and self._attempt(entry, "parent", _check_parent, above)
        self._rows[tenant.pk] = entry.row
        self.levels[above.level if above else 0].append(draft)
        if above is None or not placed:
            return None
        tenant.parent = above.tenant
        reaches = self.c.by_system or (above.may_create_below and not tenant.self_managed)
        return _Place(tenant, above.depth + 1, reaches, reaches, above.level + 1)

    def _keep(self, entry: Entry, saved: Tenant, above: _Place | None) -> None:
        """A tenant that is where its row puts it stays as it is, which makes a rerun safe."""
        found = self._standings.get(saved.pk)
        if not (found and found.may("Tenant.Get")) or saved.type != Tenant.Type.REGULAR:
            raise Duplicate(_("The name %r is taken.") % entry.name, code="name-taken")
        if saved.is_deleted:
            message = _("%r is deleted. Restore it, or choose another name.")
            raise Duplicate(message % saved.name, code="name-taken")
        if above and saved.parent_id != above.tenant.pk:
            message = _("%r exists under another parent, and an import moves nothing.")
            raise Duplicate(message % saved.name, code="name-taken")
        if above:
            saved.parent = above.tenant
        self.existing.append(saved)
        given = entry.attributes or {}
        differing = [key for key, value in given.items() if saved.attributes.get(key) != value]
        if entry.self_managed != saved.self_managed:
            differing.insert(0, "self_managed")
        if differing:
            message = _("%(name)s exists and is left as it is, though it differs in: %(columns)s.")
            details = {"name": saved.name, "columns": ", ".join(differing)}
            self.notes.append(Remark(message % details, "differs", entry.row))

    def _attempt(self, entry: Entry, column: str, step: Callable[..., None], *args: object) -> bool:
        try:
            step(*args)
        except Refusal as refusal:
            self.errors.append(Remark.of(refusal, entry.row, column))
            return False
        return True


def _check_parent(place: _Place) -> None:
    if not place.may_create:
        message = _("You may not create tenants under %s.") % place.tenant.name
        if place.tenant.self_managed:
            message += " " + _("It is self-managed.")
        raise Forbidden(message)
    check_room_at(place.tenant, place.depth + 1)


def _reference(text: str) -> UUID | str:
    try:
        return UUID(text)
    except ValueError:
        return name_key(text)
