"""How much faster a tenant is imported than created alone, from one run.

    python -m benchmarks.importing [--tenants 10000] [--singles 400] [--rounds 3]

It fails if any round is below ten times by the clock. On a busy machine, the processor time of
Python and PostgreSQL together is the steadier figure.
"""

import argparse
import io
import sys
import time
from collections.abc import Callable

import psutil

from .scratch import enter_scratch_installation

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


def timed(work: Callable[[str, int], None], prefix: str, count: int) -> tuple[float, float]:
    """Milliseconds a tenant: by the clock, and of processor time."""
    from django.db import connection

    connection.ensure_connection()
    server = psutil.Process(connection.connection.info.backend_pid)

    def now() -> tuple[float, float]:
        return time.perf_counter(), time.process_time() + sum(server.cpu_times()[:2])

    began = now()
    work(prefix, count)
    clock, processor = (
        1000 * (end - start) / count for start, end in zip(began, now(), strict=True)
    )
    return clock, processor


def one_by_one(prefix: str, count: int) -> None:
    from tenants.access import Actor
    from tenants.services import create_tenant

    made = {}
    for name, parent, email, plan in rows(prefix, count):
        made[name] = create_tenant(
            actor=Actor.operator("benchmark"),
            name=name,
            parent=made.get(parent),
            admin_email=email,
            attributes={"plan": plan},
        )


def imported(prefix: str, count: int) -> None:
    from tenants.access import Actor
    from tenants.importing import import_tenants
    from tenants.models import Tenant

    lines = ["name,parent,admin_email,plan", *map(",".join, rows(prefix, count))]
    import_tenants(actor=Actor.operator("benchmark"), file=io.BytesIO("\n".join(lines).encode()))
    if Tenant.objects.filter(name__startswith=f"{prefix} ").count() != count:
        sys.exit("The import did not create every tenant.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--tenants", type=int, default=10_000)
    parser.add_argument("--singles", type=int, default=400)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    enter_scratch_installation("benchmarks.importing")
    one_by_one("warm-up", 20)
    half, ratios = options.singles // 2, []
    for n in range(1, options.rounds + 1):
        # Half before and half after, so neither side has the emptier tables or the quieter minute.
        before = timed(one_by_one, f"before{n}", half)
        bulk = timed(imported, f"bulk{n}", options.tenants)
        after = timed(one_by_one, f"after{n}", half)
        alone = [(first + second) / 2 for first, second in zip(before, after, strict=True)]
        ratios.append(alone[0] / bulk[0])
        for label, slow, fast in zip(("clock", "processor"), alone, bulk, strict=True):
            each = f"{slow:.1f} ms alone, {fast:.2f} ms imported"
            print(f"Round {n}, {label}: {each}, {slow / fast:.1f} times as fast", flush=True)
    sys.exit(0 if min(ratios) >= TARGET else 1)


if __name__ == "__main__":
    main()
