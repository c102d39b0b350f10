"""Compare Tenantry with plain Django and with its peers. Exits with 1 if a target is missed."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from .arena import Arena
from .comparisons import COMPARISONS, Result

# Each of these has an empty installation of its own.
SCRIPTS = ("importing", "streams", "exporting", "webhooks")


def line(result: Result) -> str:
    figure = f"{result.value:.2f}x" if result.unit else f"{result.value:.0f}"
    bounds = {"at most": result.at_most, "at least": result.at_least}
    target = "".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound)
    return f"| {result.work} | {figure} | {target}{' MISSED' * result.missed} | {result.note} |"


def compare(names: list[str], tenants: int, keep: Path | None) -> bool:
    """Whether every target was met."""
    met = True
    with tempfile.TemporaryDirectory() as scratch:
        folder = (keep or Path(scratch)).resolve()
        folder.mkdir(exist_ok=True)
        with Arena(folder) as arena:
            print(
                f"Python {platform.python_version()}, Django {version('django')}, PostgreSQL "
                f"{arena.sql('SHOW server_version')}, {os.cpu_count()} {platform.machine()} cores\n"
            )
            print("| Work | Figure | Target | Detail |\n|---|---|---|---|", flush=True)
            for name in names:
                for result in COMPARISONS[name](arena, tenants):
                    print(line(result), flush=True)
                    met &= not result.missed
    return met


def main() -> None:
    known = [*COMPARISONS, *SCRIPTS]
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(known)}")
    parser.add_argument("--tenants", type=int, default=100_000, help="at least 1000")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the built worlds")
    options = parser.parse_args()
    names = options.names or known
    if options.tenants < 1000 or set(names) - set(known):
        parser.error("choose among the names listed by --help, with at least 1000 tenants")
    compared = [name for name in names if name in COMPARISONS]
    met = not compared or compare(compared, options.tenants, options.keep)
    for name in (name for name in names if name in SCRIPTS):
        print(f"\n{name}:", flush=True)
        met &= subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode == 0
    sys.exit(not met)


main()
