"""Compares a file's rows with the tree: which are new, which exist, and which are refused.

A tenant that the actor may not see is never described. As a parent it is reported as missing. As a
name it is only reported as taken, which creating a single tenant reveals too.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from uuid import UUID

from django.db.models import Q
from django.db.models.fields.json import KeyTextTransform
from django.db.models.lookups import In
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from ..changes import Change
from ..core.validation import name_key
from ..errors import Duplicate, Forbidden, Refusal
from ..models import Tenant
from ..services import Draft
from ..services.creation import check_parent_at_depth, require_own_administrator
from ..signals import tenants_planned
from .entries import Entry, ParsedFile
from .existing_tenants import ExistingTenants, TreeNode
from .parents import Parent, Parents
from .reports import Remark
from .tables import normalize_key


class Plan:
    """What an import would do. Making one creates no tenant."""

    def __init__(
        self, c: Change, parsed: ParsedFile, *, create_parents: bool, share_names: bool
    ) -> None:
        self.c, self.parsed = c, parsed
        self.errors = list(parsed.errors)
        self.notes = list(parsed.notes)
        self.existing: list[Tenant] = []
        # A level's parents are saved already, or are in the level before.
        self.levels: dict[int, list[Draft]] = defaultdict(list)
        self._share_names = share_names
        self._row_numbers: dict[UUID, int] = {}
        self._tree = ExistingTenants(c)
        parents = Parents(parsed, self._tree, create=create_parents)
        rows = list(parents.parents_first())
        self.errors += parents.errors
        self.notes += parents.notes
        self._plan_rows(rows)
        if parsed.key and not share_names:
            self._refuse_changed_rows()
        self._note_shared_names()
        refusals: list[tuple[Draft | None, Refusal]] = []
        tenants_planned.send(Tenant, change=c, drafts=self.drafts, refusals=refusals)
        for draft, refusal in refusals:
            row = self._row_numbers[draft.tenant.pk] if draft else None
            self.errors.append(Remark.of(refusal, row, refusal.field))

    @property
    def drafts(self) -> list[Draft]:
        return [draft for level in sorted(self.levels) for draft in self.levels[level]]

    def _plan_rows(self, rows: list[tuple[Entry, Parent]]) -> None:
        self._fallback_names = _make_fallback_names(rows, self.c.tenant)
        self._name_counts = Counter(name_key(entry.name or "") for entry, _parent in rows)
        names = {entry.name for entry, _parent in rows if entry.name}
        alike = Q(display_name__in={_display_name(entry) for entry, _parent in rows})
        if heading := self.parsed.key:
            keys = [
                entry.attributes[heading] for entry, _p in rows if entry.attributes and entry.key
            ]
            alike |= Q(In(KeyTextTransform(heading, "attributes"), keys))
        self._tree.load([*names, *self._fallback_names.values()], alike)
        # One name may be that of thousands of rows, so each finds its own by parent or by key.
        self._by_display_name: dict[tuple[str, object], list[Tenant]] = defaultdict(list)
        for tenant in filter(self._tree.is_visible, self._tree.by_name.values()):
            shown = name_key(tenant.display_name)
            self._by_display_name[shown, self._key_of(tenant) or tenant.parent_id].append(tenant)
        nodes: dict[Entry, TreeNode | None] = {}
        firsts: dict[object, Entry] = {}
        for entry, parent in rows:
            above = nodes[parent] if isinstance(parent, Entry) else parent
            position = (
                id(parent) if parent else entry.parent,
                name_key(entry.name or ""),
                entry.key,
            )
            if entry.name and (first := firsts.setdefault(position, entry)) is not entry:
                message = _("%(name)r is also in row %(row)d.")
                details = {"name": entry.name, "row": first.row}
                self.errors.append(Remark(message % details, "duplicate-row", entry.row, "name"))
                nodes[entry] = None
            else:
                nodes[entry] = self._plan_row(entry, above) if entry.name else None

    def _plan_row(self, entry: Entry, above: TreeNode | None) -> TreeNode | None:
        """Add a row to the plan. If `above` is None, the parent's row has an error already."""
        if above and (candidates := self._find_existing(entry, above)):
            saved, *others = candidates
            kept = self._attempt(entry, "name", self._keep_existing, entry, saved, above, others)
            return self._tree.nodes[saved.pk] if kept else None
        name = entry.name or ""
        is_taken = name_key(name) in self._tree.by_name
        # With a key, it is not by their names that the file tells its rows apart.
        if self._name_counts[name_key(name)] > 1 or (is_taken and (self._share_names or entry.key)):
            name = self._fallback_names[entry]
        if holder := self._tree.by_name.get(name_key(name)):
            self._attempt(entry, "name", self._keep_existing, entry, holder, above)
            return None
        tenant = Tenant(
            name=name,
            display_name=_display_name(entry),
            self_managed=bool(entry.self_managed),
            attributes=entry.attributes or {},
            provisioned_via=self.c.actor.via,
        )
        draft = Draft(tenant, entry.admin_email or "")
        if entry.admin_email is not None:
            self._attempt(entry, "admin_email", require_own_administrator, self.c, draft)
        placed = above and self._attempt(entry, "parent", _check_parent, above)
        self._row_numbers[tenant.pk] = entry.row
        self.levels[above.level if above else 0].append(draft)
        if entry.is_implied:
            message = _("%r has no row, and is created at the top level.") % entry.name
            self.notes.append(Remark(message, "parent-created", entry.row, "parent"))
        if above is None or not placed:
            return None
        tenant.parent = above.tenant
        reaches = self.c.by_system or (above.may_create_below and not tenant.self_managed)
        return TreeNode(tenant, above.depth + 1, reaches, reaches, level=above.level + 1)

    def _find_existing(self, entry: Entry, above: TreeNode) -> list[Tenant]:
        """The tenant that a row stands for, whichever name an earlier run gave it, or several."""
        tree, shown, parent = self._tree, name_key(_display_name(entry)), above.tenant.pk
        top = tree.top.tenant
        named = (
            tree.by_name.get(name_key(n)) for n in (self._fallback_names[entry], entry.name or "")
        )
        keyed = self._by_display_name.get((shown, entry.key), [])
        # A list often begins with the organisation that it is imported into.
        is_top = above is tree.top and name_key(entry.name or "") == top.name_key
        for candidates in (
            *([t] for t in named if t and t.parent_id == parent),
            [t for t in keyed if t.parent_id == parent],
            [] if entry.display_name else self._by_display_name.get((shown, parent), []),
            [top] if is_top and tree.is_visible(top) else [],
            # It has moved, unless the caller says that another list may have this name and key.
            [] if self._share_names else keyed[:1],
        ):
            free = [t for t in candidates if t.pk not in self._row_numbers]
            if found := [t for t in free if self._key_of(t) in ("", entry.key)]:
                return [t for t in found if not t.is_deleted] or found[:1]
        return []

    def _key_of(self, tenant: Tenant) -> str:
        is_known = self.parsed.key and self._tree.is_visible(tenant)
        key = tenant.attributes.get(self.parsed.key) if is_known else None
        return "" if key is None else normalize_key(str(key))

    def _keep_existing(
        self, entry: Entry, saved: Tenant, above: TreeNode | None, others: Sequence[Tenant] = ()
    ) -> None:
        """A tenant that is where its row puts it stays as it is, which makes a rerun safe."""
        if not self._tree.is_visible(saved) or saved.pk in self._row_numbers:
            raise Duplicate(_("The name %r is taken.") % entry.name, code="name-taken")
        if others:
            message = _("Several tenants under this parent are shown as %r. Give its unique name.")
            raise Duplicate(message % entry.name, code="ambiguous-row")
        if saved.is_deleted:
            message = _("%r is deleted. Restore it, or choose another name.")
            raise Duplicate(message % saved.name, code="name-taken")
        is_top = above is not None and above.tenant is saved
        if above and not is_top:
            if saved.parent_id != above.tenant.pk:
                message = _("%r exists under another parent, and an import moves nothing.")
                raise Duplicate(message % saved.name, code="name-taken")
            saved.parent = above.tenant
        self._row_numbers[saved.pk] = entry.row
        self.existing.append(saved)
        given = entry.attributes or {}
        differing = [key for key, value in given.items() if saved.attributes.get(key) != value]
        if entry.self_managed != saved.self_managed and not entry.is_implied:
            differing.insert(0, "self_managed")
        if entry.display_name and entry.display_name != saved.display_name:
            differing.insert(0, "display_name")
        if differing:
            message = _("%(name)s exists and is left as it is, though it differs in: %(columns)s.")
            details = {"name": saved.name, "columns": ", ".join(differing)}
            self.notes.append(Remark(message % details, "differs", entry.row))

    def _refuse_changed_rows(self) -> None:
        """A row that was renamed or renumbered since the last run would become a second tenant."""
        by_key, by_name = {}, {}
        for tenant in self._tree.by_name.values():
            if (key := self._key_of(tenant)) and not (
                tenant.pk in self._row_numbers or tenant.is_deleted
            ):
                by_name[tenant.parent_id, name_key(tenant.display_name)] = tenant
                by_key[tenant.parent_id, key] = tenant
        # With no row in common this is another list, which may well count from 1 too.
        is_rerun = any(tenant.pk != self.c.tenant.pk for tenant in self.existing)
        for new in (draft.tenant for draft in self.drafts):
            key = normalize_key(new.attributes.get(self.parsed.key, ""))
            if key and (old := by_name.get((new.parent_id, name_key(new.display_name)))):
                message = _("%r exists under this parent with another key.")
            elif is_rerun and (old := by_key.get((new.parent_id, key))):
                message = _("%r exists under this parent with this row's key.")
            else:
                continue
            hint = _(
                "Make the two agree or, to create a second one, allow shared names (--share-names)."
            )
            self.errors.append(
                Remark(f"{message % old.name} {hint}", "changed-row", self._row_numbers[new.pk])
            )

    def _note_shared_names(self) -> None:
        fallbacks = set(self._fallback_names.values())
        if renamed := [draft.tenant for draft in self.drafts if draft.tenant.name in fallbacks]:
            message = ngettext(
                "%(count)d tenant shares its name. It is shown as %(shown)r, and named %(name)r.",
                "%(count)d tenants share their names. Each is shown as in the file, and gets a "
                "unique name too: %(shown)r is named %(name)r.",
                len(renamed),
            )
            first = renamed[0]
            details = {"count": len(renamed), "shown": first.display_name, "name": first.name}
            self.notes.append(Remark(message % details, "shared-names"))

    def _attempt(self, entry: Entry, column: str, step: Callable[..., None], *args: object) -> bool:
        try:
            step(*args)
        except Refusal as refusal:
            self.errors.append(Remark.of(refusal, entry.row, column))
            return False
        return True


def _display_name(entry: Entry) -> str:
    return entry.display_name or entry.name or ""


def _make_fallback_names(rows: list[tuple[Entry, Parent]], top: Tenant) -> dict[Entry, str]:
    """For each row a unique name, like `Audit Office (Parks, 5d41402a)`, in case it needs one.

    The code comes from the row's path below the top. So it is the same on every run, whatever the
    order of the rows, and says nothing of which names other tenants have.
    """
    paths: dict[Entry, str] = {}
    names = {}
    for entry, parent in rows:
        if isinstance(parent, Entry):
            path, label = paths[parent], _display_name(parent)
        elif parent and parent.tenant.pk != top.pk:
            path, label = parent.tenant.pk.hex, parent.tenant.display_name
        else:
            path, label = top.pk.hex, ""
        step = f"{path}\n{name_key(entry.name or '')}\n{entry.key}"
        paths[entry] = hashlib.sha256(step.encode(errors="replace")).hexdigest()
        suffix = ", ".join(filter(None, [label[:40].strip(), paths[entry][:8]]))
        names[entry] = f"{(entry.name or '')[:145].strip()} ({suffix})"
    return names


def _check_parent(node: TreeNode) -> None:
    if not node.may_create:
        message = _("You may not create tenants under %s.") % node.tenant.name
        if node.tenant.self_managed:
            message += " " + _("It is self-managed.")
        raise Forbidden(message)
    check_parent_at_depth(node.tenant, node.depth + 1)
