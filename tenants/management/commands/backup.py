from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ...backups import back_up
from ..base import OperatorCommand


class Command(OperatorCommand):
    help = "Write every tenant's rows and files, as of one moment, to a file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--overwrite", action="store_true", help="Replace FILE if it exists.")

    def handle(self, file: Path, overwrite: bool, **options: Any) -> None:
        outcome = back_up(file.expanduser(), overwrite=overwrite)
        lines = [f"Saved {outcome} to {file}.", *outcome.warnings]
        if ids := ", ".join(outcome.manifest.key_ids):
            lines.append(f"The file holds no keys. Keep these keys for secrets elsewhere: {ids}.")
        self.report("\n".join(lines), outcome.summary())
