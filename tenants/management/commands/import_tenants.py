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
from ...models import Tenant
from ..base import OperatorCommand, find_tenant


class Command(OperatorCommand):
    help = (
        "Create tenants from a CSV or XLSX file, all or none. Its columns are name, parent, "
        "admin_email and self_managed; others become attributes."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", help="Or - for standard input.")
        parser.add_argument("--dry-run", action="store_true", help="Check, and write nothing.")
        parser.add_argument("--parent", metavar="T", help="Import under this. Default: SYSTEM.")
        parser.add_argument("--encoding", default="", help="A CSV file's, such as cp1250.")
        parser.add_argument("--sheet", default="", help="The sheet of a workbook.")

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
            "created": [_about(tenant, saved=not report.dry_run) for tenant in report.created],
            "existing": [_about(tenant, saved=True) for tenant in report.existing],
            "notes": [asdict(note) for note in report.notes],
        }
        self.report("\n".join(map(str, [*report.notes, report])), data)

    def _import(self, options: dict[str, Any]) -> ImportReport:
        path, parent = options["file"], options["parent"]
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
                progress=lambda done, total: bar.update(
                    task, description="Importing", completed=done, total=total
                ),
            )


def _about(tenant: Tenant, *, saved: bool) -> dict[str, Any]:
    return {
        "tenantUuid": tenant.pk if saved else None,
        "name": tenant.name,
        "parent": tenant.parent.name if tenant.parent else None,
        "selfManaged": tenant.self_managed,
        "attributes": tenant.attributes,
    }
