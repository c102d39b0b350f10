"""The keys of `data` in docs/reference/events.md are written by hand, so real events check them."""

import re
from collections import defaultdict

from tenants.isolation import unscoped
from tenants.models import Event
from tests.releases.surface.facts import CHECKOUT

from .stage import undone
from .test_table import ROWS, Request

# These have a `reason` only if the caller gave one.
MAY_LACK_A_REASON = {"TenantRemovedEvent", "TenantSuspendedEvent"}


def documented_keys():
    page = (CHECKOUT / "docs/reference/events.md").read_text()
    table = page.partition("<!-- table: events -->\n\n")[2].partition("\n\n")[0]
    rows = re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", table, re.MULTILINE)
    return {type: set(re.findall(r"`(\w+)`", keys)) for type, keys in rows}


def test_the_events_of_each_write_have_the_keys_in_the_reference(stage, cast):
    found = defaultdict(set, {type: {"reason"} for type in MAY_LACK_A_REASON})
    for row in ROWS:
        if row.method == "GET" or row.page:
            continue
        with undone():
            response = Request(cast, row).send(stage.client(min(row.allowed), row))
            assert response.status_code == row.status, row
            with unscoped(reason="reading every tenant's log"):
                for type, data in Event.objects.values_list("type", "data"):
                    # The new values of a tenant's changed fields vary with the change.
                    changed = data["patchedFields"] if type == "TenantUpdatedEvent" else ()
                    found[type] |= data.keys() - set(changed)

    documented = documented_keys()
    assert len(found) > len(documented) / 2
    assert found == {type: documented.get(type) for type in found}
