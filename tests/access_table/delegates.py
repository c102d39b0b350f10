"""A delegate gets through every route and page that the tenant's administrator does, but these."""

WITHHELD = {
    *("Trust.Grant", "Trust.Revoke", "Tenant.SetBarrier", "Tenant.Create", "Tenant.Delete"),
    *("Tenant.Export", "Secret.Reveal", "Bridge.Create", "Bridge.Claim"),
    *("Tenant.Move", "Tenant.Suspend", "Tenant.Resume", "Tenant.Restore"),
    *("IdentityProvider.List", "IdentityProvider.Manage"),
}
# Besides whatever needs one of those permissions, or asks for the subtree.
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
    return bool(denied & WITHHELD)
