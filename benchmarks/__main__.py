"""Compare Tenantry with plain Django and with its peers. Exits with 1 if a target is missed."""

import argparse
import os
import platform
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from .arena import Arena
from .comparisons import COMPARISONS, Result


def line(result: Result) -> str:
    figure = f"{result.value:.2f}x" if result.unit else f"{result.value:.0f}"
    bounds = {"at most": result.at_most, "at least": result.at_least}
    target = "".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound)
    return f"| {result.work} | {figure} | {target}{' MISSED' * result.missed} | {result.note} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(COMPARISONS)}")
    parser.add_argument("--tenants", type=int, default=100_000, help="at least 1000")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the built worlds")
    options = parser.parse_args()
    if options.tenants < 1000 or set(options.names) - set(COMPARISONS):
        parser.error("choose among the comparisons listed by --help, with at least 1000 tenants")
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(exist_ok=True)
        with Arena(folder) as arena:
            print(
                f"Python {platform.python_version()}, Django {version('django')}, PostgreSQL "
                f"{arena.sql('SHOW server_version')}, {os.cpu_count()} {platform.machine()} cores\n"
            )
            print("| Work | Figure | Target | Detail |\n|---|---|---|---|", flush=True)
            for name in options.names or COMPARISONS:
                for result in COMPARISONS[name](arena, options.tenants):
                    print(line(result), flush=True)
                    missed |= result.missed
    sys.exit(missed)


main()
