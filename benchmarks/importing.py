"""How much faster a tenant is imported than created alone, from one run.

    python -m benchmarks.importing [--tenants 10000] [--singles 400] [--rounds 3]

It fails if any round is below ten times.
"""

import argparse
import io
import sys
import time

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


def one_by_one(prefix: str, count: int) -> float:
    """The seconds that it took."""
    from tenants.access import Actor
    from tenants.services import create_tenant

    began, made = time.perf_counter(), {}
    for name, parent, email, plan in rows(prefix, count):
        made[name] = create_tenant(
            actor=Actor.operator("benchmark"),
            name=name,
            parent=made.get(parent),
            admin_email=email,
            attributes={"plan": plan},
        )
    return time.perf_counter() - began


def imported(prefix: str, count: int) -> float:
    """The seconds that it took, from the file's bytes to the commit."""
    from tenants.access import Actor
    from tenants.importing import import_tenants
    from tenants.models import Tenant

    lines = ["name,parent,admin_email,plan", *map(",".join, rows(prefix, count))]
    began = time.perf_counter()
    import_tenants(actor=Actor.operator("benchmark"), file=io.BytesIO("\n".join(lines).encode()))
    seconds = time.perf_counter() - began
    if Tenant.objects.filter(name__startswith=f"{prefix} ").count() != count:
        sys.exit("The import did not create every tenant.")
    return seconds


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
        before = one_by_one(f"before{n}", half)
        bulk = imported(f"bulk{n}", options.tenants) / options.tenants
        alone = (before + one_by_one(f"after{n}", half)) / (2 * half)
        ratios.append(alone / bulk)
        each = f"{1000 * alone:.1f} ms alone, {1000 * bulk:.2f} ms imported"
        print(f"Round {n}: {each}: {ratios[-1]:.1f} times as fast. The target is {TARGET}.")
    sys.exit(0 if min(ratios) >= TARGET else 1)


if __name__ == "__main__":
    main()
