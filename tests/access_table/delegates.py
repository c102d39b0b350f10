"""A delegate gets through every route and page that the tenant's administrator does, but these."""

from tenants.access import registered_permissions
from trust.access import carries

# Rows that need only what trust carries, and that refuse a delegate for what they ask.
BEYOND_THE_GRANT = {
    ("POST", "tokens-list"): "the service holds more than a delegate does",
}


def withheld_permissions():
    return {each.name for each in registered_permissions() if not carries(each)}


def is_withheld(cast, request, records):
    """Whether the request is one that Acme's delegate may be refused. `records` is its log."""
    row = request.row
    # Rows that are about something else than Acme, such as a bridge or the administrator's account.
    if "acme.admin" not in row.allowed or row.context == "bridge":
        return True
    if str(cast.acme.pk) not in f"{request.path} {request.body}":
        return True
    decisions = [record.decision for record in records if hasattr(record, "decision")]
    denied = {decision["permission"] for decision in decisions if not decision["allowed"]}
    return bool(denied & withheld_permissions()) or (row.method, row.route) in BEYOND_THE_GRANT
