"""The service that imports a file of tenants."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import IO, Any
from uuid import UUID

from django.db import transaction

from .. import SYSTEM_TENANT_UUID
from ..access import Actor, standing, standings
from ..changes import Change, change
from ..isolation.scopes import TenantRef
from ..services import Draft, found_tenants
from .entries import parse_file
from .headings import ColumnLayout
from .plans import Plan
from .rate_limits import count_check, count_created
from .reports import ImportRefused, ImportReport
from .sheets import MAX_ROWS

BATCH = 1000


def import_tenants(
    *,
    actor: Actor,
    file: IO[bytes],
    tenant: TenantRef = SYSTEM_TENANT_UUID,
    dry_run: bool = False,
    encoding: str = "",
    sheet: str = "",
    columns: Mapping[str, str] | None = None,
    key: str = "",
    create_parents: bool = False,
    share_names: bool = False,
    max_rows: int = MAX_ROWS,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> ImportReport:
    """Create the tenants of a CSV or XLSX file under `tenant`, either all of them or none.

    It needs `Tenant.Create` in `tenant`, and in each parent. A tenant that already exists where its
    row puts it is left as it is. If any row is wrong, `ImportRefused` lists every error. With
    `dry_run`, the file is checked and no tenant is created.

    `encoding` is that of a CSV file, and `sheet` names a workbook's sheet. `columns` maps our
    fields to the file's headings, as in `{"name": "Company"}`. If the file gives parents by an id,
    `key` is the heading of the column of ids. With `create_parents`, a parent that is neither a row
    nor a tenant is created. With `share_names`, a name that is taken becomes a display name.
    `progress` is called with the number of tenants created so far, and the total.
    """
    found = standing(actor, tenant)
    found.require("Tenant.Create")
    layout = ColumnLayout(columns or {}, key)
    parsed = parse_file(file, encoding=encoding, sheet_name=sheet, max_rows=max_rows, layout=layout)
    if not found.is_system:
        count_check(actor, parsed, create_parents=create_parents)
    with change(actor, "Tenant.Create", tenant) as c:
        with transaction.atomic():
            plan = Plan(c, parsed, create_parents=create_parents, share_names=share_names)
            transaction.set_rollback(True)  # whatever the checks wrote or counted
        if plan.errors:
            raise ImportRefused(plan.errors)
        created = [draft.tenant for draft in plan.drafts]
        if created and not dry_run:
            if not found.is_system:
                count_created(actor, len(created))
            progress(done := 0, len(created))
            for authorised, drafts in _batches(c, plan):
                found_tenants(authorised, drafts)
                progress(done := done + len(drafts), len(created))
            c.record(
                "TenantsImportedEvent", {"created": len(created), "existing": len(plan.existing)}
            )
        return ImportReport(dry_run, created, plan.existing, plan.notes)


def _batches(c: Change, plan: Plan) -> Iterator[tuple[Change, list[Draft]]]:
    """Authorise each level once its parents are saved, since the plan only predicts access."""
    for level in sorted(plan.levels):
        parents = {draft.tenant.parent_id for draft in plan.levels[level]}
        ways: dict[UUID | None, Any] = {
            found.tenant_uuid: found.require("Tenant.Create").way
            for found in standings([c.actor], filter(None, parents))
        }
        # Events name the rule and the identity by which their actor came.
        alike = defaultdict(list)
        for draft in plan.levels[level]:
            way = ways[draft.tenant.parent_id]
            alike[way.rule, way.identity_uuid].append(draft)
        for drafts in alike.values():
            authorised = replace(c, way=ways[drafts[0].tenant.parent_id])
            for start in range(0, len(drafts), BATCH):
                yield authorised, drafts[start : start + BATCH]
