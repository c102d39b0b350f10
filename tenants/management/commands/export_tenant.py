import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from ...services import export_tenant
from ..base import OperatorCommand, find_tenant


class Command(OperatorCommand):
    help = "Write everything that a tenant owns, without secret values, to a ZIP file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("tenant", metavar="T", help="A name or UUID.")
        parser.add_argument("file", metavar="FILE", type=Path)

    def handle(self, **options: Any) -> None:
        tenant, path = find_tenant(options["tenant"]), options["file"].expanduser()
        if path.exists() and not path.is_file():
            raise CommandError(f"Cannot write {path}: it is not a regular file.")
        try:
            # The file appears whole or not at all, and only its owner can read it.
            with tempfile.TemporaryDirectory(dir=path.parent, prefix=".export-") as folder:
                draft = Path(folder) / "draft"
                draft.touch(0o600)
                with draft.open("wb") as file:
                    file.writelines(export_tenant(actor=self.actor, tenant=tenant))
                draft.replace(path)
        except OSError as error:
            raise CommandError(f"Cannot export to {path}: {error.strerror or error}.") from error
        size = path.stat().st_size
        data = {"tenantUuid": tenant.pk, "file": str(path), "bytes": size}
        self.report(f"Exported {tenant.name} to {path} ({size:,} bytes).", data)
