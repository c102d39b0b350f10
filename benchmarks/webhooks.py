"""What queueing webhooks adds to a small write. No worker runs, so nothing is sent.

python -m benchmarks.webhooks
"""

import time
from statistics import median

from .scratch import enter_scratch_installation

WRITES = 1000


def main() -> None:
    enter_scratch_installation("benchmarks.webhooks")

    from tenants.access import Actor
    from tenants.services import create_tenant, set_attribute
    from tenants.signals import events_recorded
    from tenants.webhooks.handlers import queue_deliveries
    from tenants.webhooks.services import create_webhook

    actor = Actor.operator("benchmark")
    cases = ("without the app", "no webhook", "one webhook")
    tenants = {case: create_tenant(actor=actor, name=case) for case in cases}
    url = "https://receiver.invalid/"
    create_webhook(actor=actor, tenant=tenants["one webhook"], url=url, event_types=["*"])
    times: dict[str, list[float]] = {case: [] for case in cases}
    for n in range(WRITES):
        for case, tenant in tenants.items():
            if case == cases[0]:
                events_recorded.disconnect(queue_deliveries)
            began = time.perf_counter()
            set_attribute(actor=actor, tenant=tenant, key="seats", value=n)
            times[case].append(time.perf_counter() - began)
            events_recorded.connect(queue_deliveries)
    for case in cases:
        taken = median(times[case])
        print(f"{case:16}{1000 * taken:6.2f} ms  {taken / median(times[cases[0]]):.2f}")


if __name__ == "__main__":
    main()
