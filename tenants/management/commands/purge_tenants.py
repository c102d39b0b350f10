from argparse import ArgumentParser
from datetime import timedelta
from typing import Any

from django.core.management.base import CommandError

from ...models import Tenant
from ...services.lifecycle import tenant_event_data
from ...services.purge import due_for_purge, purge_tenants
from ..base import OperatorCommand, find_tenant

MAX_DAYS = 36_500


class Command(OperatorCommand):
    help = "Archive and remove for good the tenants whose retention period has passed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("tenants", metavar="T", nargs="*", help="Only these. Default: all due.")
        parser.add_argument(
            "--older-than", type=int, metavar="DAYS", help="In place of the retention period."
        )
        parser.add_argument("--dry-run", action="store_true", help="Only list them.")

    def handle(self, **options: Any) -> None:
        due = self._due(options["tenants"], options["older_than"])
        if options["dry_run"]:
            lines = [f"Would purge {tenant.name} ({tenant.pk})." for tenant in due]
            self.report(
                "\n".join(lines) or "No tenant is due.", {"due": [*map(tenant_event_data, due)]}
            )
            return
        outcome = purge_tenants(actor=self.actor, tenants=due)
        lines = [
            f"Purged {tenant.name} ({tenant.pk})." + (f" Archive: {archive}" if archive else "")
            for tenant, archive in outcome.purged
        ]
        data = {
            "purged": [
                {**tenant_event_data(t), "archive": name or None} for t, name in outcome.purged
            ],
            "failed": [{**tenant_event_data(t), "reason": reason} for t, reason in outcome.failed],
            "filesLeft": outcome.files_left,
        }
        if lines or self.as_json or not due:
            self.report("\n".join(lines) or "No tenant is due.", data)
        problems = [f"{tenant.name} was not purged: {reason}" for tenant, reason in outcome.failed]
        if outcome.files_left:
            problems.append(f"{outcome.files_left} files could not be deleted; run this again.")
        if problems:
            raise CommandError(" ".join(problems))

    def _due(self, names: list[str], days: int | None) -> list[Tenant]:
        if days is not None and not 0 <= days <= MAX_DAYS:
            raise CommandError(f"--older-than takes 0 to {MAX_DAYS} days.")
        due = due_for_purge(None if days is None else timedelta(days=days))
        named = [find_tenant(name) for name in names]
        for tenant in named:
            if not tenant.is_deleted:
                raise CommandError(f"{tenant.name} is not deleted.")
            if not due.filter(pk=tenant.pk).exists():
                raise CommandError(f"{tenant.name} is not due yet. --older-than 0 purges it now.")
        return list(due.filter(pk__in=[tenant.pk for tenant in named]) if named else due)
