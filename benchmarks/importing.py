"""How much faster a tenant is imported than created alone, from one run.

    python benchmarks/importing.py [--tenants 10000] [--singles 500]

It runs in a throw-away data folder with an embedded PostgreSQL, and fails below ten times.
"""

import argparse
import io
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = 10


def rows(prefix: str, count: int) -> list[tuple[str, str, str, str]]:
    """A reseller for every fifty customers. Each has a new administrator and an attribute."""
    return [
        (
            f"{prefix} {n}",
            f"{prefix} {n - n % 50}" if n % 50 else "",
            f"admin@{prefix}-{n}.test",
            "pro",
        )
        for n in range(count)
    ]


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds on the clock, and seconds of this process's own computing."""
    clock, computing = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - clock, time.process_time() - computing


def measure(tenants: int, singles: int) -> float:
    from tenants.access import Actor
    from tenants.importing import import_tenants
    from tenants.models import Tenant
    from tenants.services import create_tenant

    actor = Actor.operator("benchmark")
    logging.getLogger("tenantry.access").disabled = True  # as in a command

    def one_by_one(prefix: str, count: int) -> None:
        made: dict[str, Tenant] = {}
        for name, parent, email, plan in rows(prefix, count):
            made[name] = create_tenant(
                actor=actor,
                name=name,
                parent=made.get(parent),
                admin_email=email,
                attributes={"plan": plan},
            )

    lines = ["name,parent,admin_email,plan", *map(",".join, rows("bulk", tenants))]
    file = io.BytesIO("\n".join(lines).encode())
    one_by_one("warm-up", 20)
    # Half before and half after, so that neither side has the emptier tables or the quieter minute.
    half = singles // 2
    before = timed(lambda: one_by_one("before", half))
    bulk = timed(lambda: import_tenants(actor=actor, file=file))
    after = timed(lambda: one_by_one("after", half))
    if Tenant.objects.filter(name__startswith="bulk ").count() != tenants:
        sys.exit("The import did not create every tenant.")
    alone = (before[0] + after[0], before[1] + after[1])
    for label, count, (clock, computing) in (
        ("create_tenant", 2 * half, alone),
        ("import_tenants", tenants, bulk),
    ):
        each = f"{1000 * clock / count:.2f} ms each, {1000 * computing / count:.2f} in Python"
        print(f"{label:15}{count:7} tenants in {clock:5.1f} s: {each}")
    return (alone[0] / (2 * half)) / (bulk[0] / tenants)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--tenants", type=int, default=10_000)
    parser.add_argument("--singles", type=int, default=500)
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.inside:
        # A process of its own, so that the embedded server has stopped before its folder goes.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            environment = {**os.environ, "TENANTRY_DATA_DIR": folder, "DATABASE_URL": ""}
            environment.update(DJANGO_SETTINGS_MODULE="config.settings", PYTHONPATH=str(ROOT))
            command = [sys.executable, __file__, *sys.argv[1:], "--inside"]
            sys.exit(subprocess.run(command, env=environment).returncode)

    import django
    from django.core.management import call_command

    django.setup()
    call_command("migrate", verbosity=0)
    ratio = measure(options.tenants, options.singles)
    print(f"Importing is {ratio:.1f} times as fast per tenant. The target is {TARGET}.")
    sys.exit(0 if ratio >= TARGET else 1)


if __name__ == "__main__":
    main()
