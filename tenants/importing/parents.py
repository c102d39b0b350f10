"""Finds each row's parent: another row, a tenant that exists, or none."""

from collections import defaultdict
from collections.abc import Iterator
from shlex import quote
from unicodedata import normalize

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from ..core.validation import name_key
from ..errors import Invalid
from ..services.creation import clean_tenant_name
from .entries import Entry, ParsedFile
from .existing_tenants import ExistingTenants, TreeNode
from .reports import ImportRefused, Remark
from .sheets import format_list
from .tables import first_parent, normalize_key

# What databases and spreadsheets write for "no parent". A row or a tenant so named comes first.
_NO_PARENT = {"null", "none", "nan", "na", "n/a", "\\n", "-", "0", "0.0", "-1", "-1.0"}

# None stands for a parent that could not be found. Some row has the error that says so.
Parent = Entry | TreeNode | None


class Parents:
    """`of` maps each row to its parent. Making one also collects the errors about parents."""

    def __init__(self, parsed: ParsedFile, tree: ExistingTenants, *, create: bool) -> None:
        self.parsed, self.tree = parsed, tree
        self.errors: list[Remark] = []
        self.notes: list[Remark] = []
        self.of: dict[Entry, Parent] = {}
        self._by_key: dict[str, list[Entry]] = defaultdict(list)
        self._by_name: dict[str, list[Entry]] = defaultdict(list)
        self._missing: dict[str, list[Entry]] = defaultdict(list)
        for entry in parsed.entries:
            if entry.key:
                self._by_key[_key(entry.key)].append(entry)
            self._by_name[name_key(entry.name or "")].append(entry)
        given = {entry.parent for entry in parsed.entries if entry.parent}
        tree.load({text for parent in given for text in (parent, first_parent(parent))})
        for entry in parsed.entries:
            self.of[entry] = None if entry.parent is None else self._find(entry, entry.parent)
        self._refuse_repeated_keys()
        if self._missing and not parsed.key:
            self._ask_for_key()
        for entries in self._missing.values():
            (self._create_missing if create else self._refuse_missing)(entries)

    def parents_first(self) -> Iterator[tuple[Entry, Parent]]:
        """Parents before children, whatever the order of the rows."""
        children: dict[Entry, list[Entry]] = defaultdict(list)
        ready: list[Entry] = []
        for entry, parent in self.of.items():
            (children[parent] if isinstance(parent, Entry) else ready).append(entry)
        for entry in ready:  # grows as parents are reached
            yield entry, self.of[entry]
            ready.extend(children.pop(entry, ()))
        for entry in (entry for waiting in children.values() for entry in waiting):
            message = _("The parents above this row go round in a circle, by way of %r.")
            self._fail(entry, message % _parent_text(entry), "cycle")

    def _find(self, entry: Entry, text: str) -> Parent:
        if rows := self._by_key.get(_key(text)):
            return self.tree.top if _key(text) == _key(entry.key) else rows[0]
        if not (name := name_key(text)):
            return self.tree.top
        rows = self._by_name.get(name, [])
        if name == name_key(entry.name or ""):
            if len(rows) > 1:
                message = _("This row goes to the top level, not under another row of its name.")
                self.notes.append(Remark(message, "own-parent", entry.row, "parent"))
            return self.tree.top
        if rows:
            return rows[0] if len(rows) == 1 else self._refuse_ambiguous(entry, rows)
        if node := self.tree.node_named(text):
            return node
        if name in _NO_PARENT:
            return self.tree.top
        first = first_parent(text)
        is_row = _key(first) in self._by_key or name_key(first) in self._by_name
        if first and first != text and (is_row or self.tree.node_named(first)):
            message = _("A tenant has one parent, so this one goes under the first, %r.")
            self.notes.append(Remark(message % first[:200], "several-parents", entry.row, "parent"))
            return self._find(entry, first)
        self._missing[name].append(entry)
        return None

    def _refuse_ambiguous(self, entry: Entry, rows: list[Entry]) -> Parent:
        message = _(
            "%(name)r is the name of several rows (%(rows)s). "
            "Give parents by a column that tells them apart (--key HEADING)."
        )
        details = {
            "name": _parent_text(entry),
            "rows": format_list((str(r.row) for r in rows[:6]), 5),
        }
        self._fail(entry, message % details, "ambiguous-parent")
        return None

    def _refuse_repeated_keys(self) -> None:
        for first, *others in self._by_key.values():
            for entry in others:
                message = _("The key %(key)r is also in row %(row)d.")
                message %= {"key": entry.key[:200], "row": first.row}
                self.errors.append(Remark(message, "duplicate-row", entry.row, self.parsed.key))
                del self.of[entry]

    def _ask_for_key(self) -> None:
        """Without it, rows would seem to clash, and new parents would be named after ids."""
        parsed = self.parsed
        firsts = [entries[0] for entries in self._missing.values()]
        index = parsed.table.key_for([entry.parent or "" for entry in firsts], parsed.field_columns)
        if index is None:
            return
        message = _(
            "Parents such as %(parent)r are not names, but values of the column %(column)r. "
            "Make that the key (--key %(option)s)."
        )
        column = parsed.table.headings[index]
        details = {"parent": _parent_text(firsts[0]), "column": column, "option": quote(column)}
        self._fail(firsts[0], message % details, "unknown-parent")
        raise ImportRefused([*parsed.errors, *self.errors])

    def _refuse_missing(self, entries: list[Entry]) -> None:
        message = _("There is no tenant %(name)r in this file or under %(tenant)s.")
        message %= {"name": _parent_text(entries[0]), "tenant": self.tree.top.tenant.name}
        if more := len(entries) - 1:
            also = ngettext(
                "%d more row names it. Add it, or have it created (--create-parents).",
                "%d more rows name it. Add it, or have it created (--create-parents).",
                more,
            )
            message += " " + also % more
        self._fail(entries[0], message, "unknown-parent")

    def _create_missing(self, entries: list[Entry]) -> None:
        first = entries[0]
        try:
            name = clean_tenant_name(first.parent or "")
        except Invalid:  # such as a UUID, which stands for a tenant that should exist
            self._refuse_missing(entries)
            return
        parent = Entry(first.row, name, "", "", False, {}, is_implied=True)
        self.of[parent] = self.tree.top
        self.of.update((entry, parent) for entry in entries if entry in self.of)

    def _fail(self, entry: Entry, message: str, code: str) -> None:
        self.errors.append(Remark(message, code, entry.row, "parent"))


def _key(text: str) -> str:
    """Case counts in a key: some systems' ids differ in nothing else."""
    return normalize_key(normalize("NFC", text))


def _parent_text(entry: Entry) -> str:
    return (entry.parent or "")[:200]
