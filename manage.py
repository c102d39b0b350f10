#!/usr/bin/env python3
"""Run a management command, in the checkout's .venv if this Python lacks the dependencies."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

# Several, because a system Python may well have Django alone.
DEPENDENCIES = ("django", "allauth", "environ", "procrastinate", "psycopg", "rest_framework")


def main() -> None:
    if all(find_spec(name) for name in DEPENDENCIES):
        from config import cli

        cli.main()
        return
    venv = Path(__file__).resolve().parent / ".venv"
    python = venv / "bin" / "python"
    if not os.access(python, os.X_OK) or Path(sys.prefix).resolve() == venv.resolve():
        sys.exit("Tenantry's dependencies are not installed: run bin/start first.")
    os.execv(python, [str(python), *sys.argv])


if __name__ == "__main__":
    main()
