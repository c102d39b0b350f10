from argparse import ArgumentParser
from typing import Any

from ...serializers import TenantSerializer
from ...services import create_tenant
from ..base import OperatorCommand, find_tenant


class Command(OperatorCommand):
    help = "Provision a tenant with its groups and, optionally, its first administrator."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--display-name", default="", help="What pages show. Default: NAME.")
        parser.add_argument("--parent", metavar="T", help="A name or UUID. Default: SYSTEM.")
        parser.add_argument("--type", choices=["regular", "bridge"], default="regular")
        parser.add_argument("--self-managed", action="store_true", default=None)
        parser.add_argument("--admin", metavar="EMAIL", default="")

    def handle(self, **options: Any) -> None:
        tenant = create_tenant(
            actor=self.actor,
            name=options["name"],
            display_name=options["display_name"],
            type=options["type"],
            parent=find_tenant(options["parent"]) if options["parent"] else None,
            self_managed=options["self_managed"],
            admin_email=options["admin"],
        )
        self.report(f"Created {tenant.name} ({tenant.pk}).", TenantSerializer(tenant).data)
