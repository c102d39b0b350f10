from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ...backups import restore
from ..base import OperatorCommand


class Command(OperatorCommand):
    help = "Fill an empty installation from a file that backup wrote."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--without-keys",
            action="store_true",
            help="Go on without the keys for secrets. The secrets stay unreadable.",
        )

    def handle(self, file: Path, without_keys: bool, **options: Any) -> None:
        outcome = restore(file.expanduser(), without_keys=without_keys)
        lines = [f"Restored {outcome}, as of {outcome.manifest.made_at}.", *outcome.warnings]
        self.report("\n".join(lines), outcome.summary())
