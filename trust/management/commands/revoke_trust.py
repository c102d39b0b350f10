from argparse import ArgumentParser
from typing import Any

from tenants.management.base import OperatorCommand, find_tenant

from ...services import revoke_trust


class Command(OperatorCommand):
    help = "End a tenant's trust in another, and whatever the delegates made that gives access."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("tenant", metavar="T", help="The tenant that is managed.")
        parser.add_argument("--to", metavar="T", required=True, help="The tenant that it trusts.")

    def handle(self, **options: Any) -> None:
        tenant, trusted = find_tenant(options["tenant"]), find_tenant(options["to"])
        ended = revoke_trust(actor=self.actor, tenant=tenant, trusted=trusted)
        verb = "no longer trusts" if ended else "did not trust"
        data = {"tenantUuid": tenant.pk, "trustedTenantUuid": trusted.pk, "ended": ended}
        self.report(f"{tenant} {verb} {trusted}.", data)
