"""How the import of a record into a bridge grows with its history, from one run.

    python -m benchmarks.streams [--events 10000] [--rounds 9]

It fails if the long history takes more statements than a tenth of it, or over 12 times as long.
"""

import argparse
import sys
import time
from statistics import median
from typing import Any

from .scratch import enter_scratch_installation

MAX_RATIO = 12


def record_with(events: int, caller: dict[str, Any]) -> Any:
    """With the events that so many edits of about 100 bytes would leave, written in bulk."""
    from tenants.aggregates.canonical import canonical, digest
    from tenants.aggregates.models import Aggregate, AggregateEvent
    from tenants.aggregates.models.recording import unfiltered_rows
    from tenants.aggregates.services import create_aggregate
    from tenants.isolation import tenant_scope

    record, edits = create_aggregate(**caller, domain="Invoice", data={"title": "Pumps"}), []
    for version in range(2, events + 1):
        patch = {"amount": version, "note": f"Revision {version} of the offer. " * 3}
        record.data, record.version = {**record.data, **patch}, version
        edits.append(
            AggregateEvent(
                aggregate_uuid=record.uuid,
                type=AggregateEvent.Type.UPDATED,
                version=version,
                canonical_data=canonical(patch),
                state_digest=digest(canonical(record.data)),
            )
        )
    with tenant_scope(caller["tenant"]):
        AggregateEvent.objects.bulk_create(edits)
        unfiltered_rows(Aggregate).filter(pk=record.pk).update(
            data=record.data, version=record.version
        )
    return record


def imported(record: Any, bridge: Any, caller: dict[str, Any]) -> tuple[float, int]:
    """The seconds that it took up to the commit, and the number of statements."""
    from django.db import connection
    from django.test.utils import CaptureQueriesContext

    from bridges.lineage.services import import_aggregate
    from tenants.isolation import tenant_scope

    with CaptureQueriesContext(connection) as statements:
        began = time.perf_counter()
        copy = import_aggregate(**caller, uuid=record.uuid, bridge=bridge)
        seconds = time.perf_counter() - began
    count = len(statements)
    with tenant_scope(bridge):
        if copy.stream.filter(is_marker=False).count() != record.version:
            sys.exit("The copy lacks some of its source's events.")
    return seconds, count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--events", type=int, default=10_000)
    parser.add_argument("--rounds", type=int, default=9)
    options = parser.parse_args()
    enter_scratch_installation("benchmarks.streams")

    from bridges.services import found_bridge
    from identities.credentials.actors import person
    from identities.services import find_account
    from tenants.access import Actor
    from tenants.services import create_tenant

    email = "admin@acme.test"
    acme = create_tenant(actor=Actor.operator("benchmark"), name="Acme", admin_email=email)
    caller = {"actor": person(find_account(email)), "tenant": acme}
    bridge = found_bridge(actor=caller["actor"], name="Venture", home=acme)
    records = [record_with(n, caller) for n in (options.events // 10, options.events)]
    # In turns, so that neither has the emptier table or the quieter minute.
    rounds = [[imported(r, bridge, caller) for r in records] for _ in range(options.rounds)]
    times, counts = [], []
    for record, runs in zip(records, zip(*rounds, strict=True), strict=True):
        times.append(median(seconds for seconds, _count in runs))
        counts.append(max(count for _seconds, count in runs))
        print(f"{record.version:,} events: {1000 * times[-1]:.0f} ms, {counts[-1]} statements")
    ratio = times[1] / times[0]
    print(f"Ten times the events take {ratio:.1f} times as long. The limit is {MAX_RATIO}.")
    sys.exit(0 if ratio <= MAX_RATIO and counts[0] == counts[1] else 1)


if __name__ == "__main__":
    main()
