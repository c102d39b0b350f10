from argparse import ArgumentParser
from datetime import UTC, datetime
from typing import Any

from django.core.management.base import CommandError

from tenants.management.base import OperatorCommand, find_tenant

from ...serializers import ManagingTenantSerializer
from ...services import grant_trust


class Command(OperatorCommand):
    help = "Let another tenant's administrators manage a tenant, or replace the terms."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("tenant", metavar="T", help="The tenant to be managed.")
        parser.add_argument("--to", metavar="T", required=True, help="The tenant that it trusts.")
        parser.add_argument(
            "--permission",
            metavar="Domain.Action",
            action="extend",
            nargs="+",
            help="Allow only these.",
        )
        parser.add_argument(
            "--expires", metavar="WHEN", help="An ISO 8601 date or time; UTC unless it says."
        )

    def handle(self, **options: Any) -> None:
        grant = grant_trust(
            actor=self.actor,
            tenant=find_tenant(options["tenant"]),
            trusted=find_tenant(options["to"]),
            permissions=options["permission"],
            expires_at=None if options["expires"] is None else _instant(options["expires"]),
        )
        text = f"The administrators of {grant.trusted} manage {grant.tenant}"
        if grant.is_narrowed:
            text += f" with {', '.join(grant.permissions)}"
        if grant.expires_at:
            text += f" until {grant.expires_at.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
        self.report(f"{text}.", ManagingTenantSerializer(grant).data)


def _instant(text: str) -> datetime:
    try:
        instant = datetime.fromisoformat(text.strip())
    except ValueError:
        example = "2030-03-01 or 2030-03-01T17:00+01:00"
        raise CommandError(f"--expires takes a time like {example}, not {text!r}.") from None
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)
