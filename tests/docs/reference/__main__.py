"""Rewrites docs/reference/ from the code or, with --check, only says how it differs."""

import gc
import os
import sys
from difflib import unified_diff
from tempfile import TemporaryDirectory

import django


def main(*, check):
    from tests.releases.surface.facts import CHECKOUT

    from . import facts, python, tables

    folder = CHECKOUT / "docs" / "reference"
    present = {
        path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*.md")
    }
    written = {name: text for name, text in present.items() if not name.startswith("python/")}
    wanted, faults = tables.fill(written, facts.tables())
    wanted |= python.pages()
    for name in sorted({*present, *wanted}):
        old, new = present.get(name, ""), wanted.get(name, "")
        if old == new:
            continue
        if check:
            diff = unified_diff(old.splitlines(), new.splitlines(), n=0, lineterm="")
            faults.append("\n".join([f"{name} differs from the code:", *list(diff)[2:]]))
        elif new:
            (folder / name).write_text(new)
        else:
            (folder / name).unlink()
    return "\n".join(faults) or None


if __name__ == "__main__":
    gc.disable()  # it would search the syntax trees again and again, and free nothing
    with TemporaryDirectory() as data:  # loading the settings makes keys
        os.environ.update(DJANGO_SETTINGS_MODULE="config.settings", TENANTRY_DATA_DIR=data)
        django.setup()
        sys.exit(main(check="--check" in sys.argv))
