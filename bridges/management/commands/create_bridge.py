from argparse import ArgumentParser
from typing import Any

from tenants.management.base import OperatorCommand, find_tenant
from tenants.serializers import TenantSerializer

from ...services import create_bridge


class Command(OperatorCommand):
    help = "Create a bridge that its stakeholders have already joined."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument(
            "--stakeholder",
            metavar="T",
            action="extend",
            nargs="+",
            required=True,
            help="Names or UUIDs.",
        )
        parser.add_argument(
            "--admin", metavar="EMAIL", required=True, help="A member of one of the stakeholders."
        )

    def handle(self, **options: Any) -> None:
        tenants = [find_tenant(name) for name in options["stakeholder"]]
        bridge = create_bridge(
            actor=self.actor, name=options["name"], tenants=tenants, admin_email=options["admin"]
        )
        names = ", ".join(dict.fromkeys(tenant.name for tenant in tenants))
        self.report(
            f"Created {bridge.name} ({bridge.pk}) for {names}.", TenantSerializer(bridge).data
        )
