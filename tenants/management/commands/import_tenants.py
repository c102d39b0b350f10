import sys
from argparse import ArgumentParser
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ... import SYSTEM_TENANT_UUID
from ...importing import ImportRefused, ImportReport, import_tenants
from ...importing.headings import FIELDS
from ...models import Tenant
from ..base import OperatorCommand, find_tenant


class Command(OperatorCommand):
    help = (
        "Create tenants from a CSV or XLSX file, all or none. Its columns are name, parent, "
        "admin_email and self_managed, or those that --column names; others become attributes."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", help="Or - for standard input.")
        parser.add_argument("--dry-run", action="store_true", help="Check, and write nothing.")
        parser.add_argument("--parent", metavar="T", help="Import under this. Default: SYSTEM.")
        parser.add_argument("--encoding", default="", help="A CSV file's, such as cp1250.")
        parser.add_argument("--sheet", default="", help="The sheet of a workbook.")
        parser.add_argument(
            "--column",
            metavar="FIELD=HEADING",
            action="append",
            default=[],
            help=f"Read a field from another heading: {', '.join(FIELDS)}. Repeatable.",
        )
        parser.add_argument(
            "--key", metavar="HEADING", default="", help="Parents are this column's values."
        )
        parser.add_argument(
            "--create-parents",
            action="store_true",
            help="Create a parent that is no row and no tenant.",
        )
        parser.add_argument(
            "--share-names",
            action="store_true",
            help="Give a row whose name another tenant has that display name, and a unique name.",
        )

    def handle(self, **options: Any) -> None:
        try:
            report = self._import(options)
        except ImportRefused as refusal:
            if self.as_json:
                self.report("", {"errors": [asdict(error) for error in refusal.errors]})
            else:
                self.stderr.write("\n".join(map(str, refusal.errors)))
            raise
        data = {
            "dryRun": report.dry_run,
            "created": [_as_json(tenant, saved=not report.dry_run) for tenant in report.created],
            "existing": [_as_json(tenant, saved=True) for tenant in report.existing],
            "notes": [asdict(note) for note in report.notes],
        }
        self.report("\n".join(map(str, [*report.notes, report])), data)

    def _import(self, options: dict[str, Any]) -> ImportReport:
        path, parent = options["file"], options["parent"]
        columns = _columns(options["column"])
        try:
            source = nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb")  # noqa: SIM115
        except OSError as error:
            raise CommandError(f"Cannot read {path}: {error.strerror}.") from error
        console = Console(stderr=True)
        bar = Progress(
            *Progress.get_default_columns(),
            MofNCompleteColumn(),
            console=console,
            transient=True,
            disable=not (console.is_terminal and options["verbosity"]),
        )
        with source as file, bar:
            task = bar.add_task("Checking", total=None)
            return import_tenants(
                actor=self.actor,
                file=file,
                tenant=find_tenant(parent) if parent else SYSTEM_TENANT_UUID,
                dry_run=options["dry_run"],
                encoding=options["encoding"],
                sheet=options["sheet"],
                columns=columns,
                key=options["key"],
                create_parents=options["create_parents"],
                share_names=options["share_names"],
                progress=lambda done, total: bar.update(
                    task, description="Importing", completed=done, total=total
                ),
            )


def _columns(pairs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        field, equals, heading = (part.strip() for part in pair.partition("="))
        if not equals or field in columns:
            raise CommandError(f"Give --column as FIELD=HEADING, once for each field: {pair!r}.")
        columns[field] = heading
    return columns


def _as_json(tenant: Tenant, *, saved: bool) -> dict[str, object]:
    return {
        "tenantUuid": tenant.pk if saved else None,
        "name": tenant.name,
        "displayName": tenant.display_name,
        "parent": tenant.parent.name if tenant.parent else None,
        "selfManaged": tenant.self_managed,
        "attributes": tenant.attributes,
    }
