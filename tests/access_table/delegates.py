"""A delegate gets through every route and page that the tenant's administrator does, but these."""

from tenants.access import registered_permissions
from trust.access import carries

# Besides whatever needs a permission that trust never carries, or asks for the subtree.
BEYOND_THE_GRANT = {
    # The row's service is in Administrators, and so holds more than a delegate does.
    "tokens-list",
    "tenantry:service-token-new",
    # The row's domain is a custom one, which takes every permission; a delegate adds subdomains.
    *("domains-list", "domains-verify", "tenantry:domain-add", "tenantry:domain-verify"),
    # Records cross a bridge only from the home of one of its people.
    *("aggregates-import-to", "tenantry:aggregate-share"),
    # A delegate has no identity here to edit or give up.
    "tenantry:profile",
    "tenantry:leave",
    # Trust covers the tenant alone, and these show its subtree.
    "tenant-descendants",
    "tenantry:sub-tenants",
    "tenantry:usage",
    "tenantry:sub-tenant",
    *(f"tenantry:sub-tenant-{step}" for step in ("suspend", "resume", "restore", "move", "delete")),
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
    if row.route in BEYOND_THE_GRANT or "mode=subtree" in row.query:
        return True
    decisions = [record.decision for record in records if hasattr(record, "decision")]
    denied = {decision["permission"] for decision in decisions if not decision["allowed"]}
    return bool(denied & withheld_permissions())
