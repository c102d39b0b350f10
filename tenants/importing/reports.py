"""The report of an import, and its errors and notes."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from ..errors import Invalid, Refusal
from ..models import Tenant


@dataclass(frozen=True)
class Remark:
    """An error or a note about the file.

    `row` counts as a spreadsheet does, and is None if the remark is about the whole file.
    """

    message: str
    code: str
    row: int | None = None
    column: str = ""

    @classmethod
    def of(cls, refusal: Refusal, row: int | None, column: str = "") -> "Remark":
        return cls(refusal.detail, refusal.code, row, column)

    def __str__(self) -> str:
        if self.row is None:
            return self.message
        place = ", ".join(filter(None, [_("Row %d") % self.row, self.column]))
        return f"{place}: {self.message}"


class ImportRefused(Invalid):
    """The file has errors, so nothing was imported."""

    code = "invalid-rows"

    def __init__(self, errors: Iterable[Remark]) -> None:
        self.errors = sorted(errors, key=lambda error: error.row or 0)
        message = ngettext(
            "The file has %d error, so nothing was imported.",
            "The file has %d errors, so nothing was imported.",
            len(self.errors),
        )
        super().__init__(message % len(self.errors), field="file")


@dataclass
class ImportReport:
    """What an import did: the tenants that it created, those that existed already, and its notes.

    After a dry run, `created` holds unsaved tenants.
    """

    dry_run: bool
    created: list[Tenant] = field(default_factory=list)
    existing: list[Tenant] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)

    def __str__(self) -> str:
        count = len(self.created)
        if self.dry_run:
            text = ngettext("Would create %d tenant.", "Would create %d tenants.", count) % count
        else:
            text = ngettext("Created %d tenant.", "Created %d tenants.", count) % count
        if count := len(self.existing):
            text += " " + ngettext("%d exists already.", "%d exist already.", count) % count
        return text
