from argparse import ArgumentParser
from datetime import timedelta
from typing import Any

from django.core.management import CommandError
from django.utils import timezone

from tenants.management.base import OperatorCommand

from ...serializers import IssuedTokenSerializer
from ...services import find_account, issue_personal_token

MAX_DAYS = 36500


class Command(OperatorCommand):
    help = "Print a new personal token for an account."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--name", default="issue_token", help="What the token is for.")
        parser.add_argument("--days", type=int, help="Days until it expires. Default: never.")

    def handle(self, **options: Any) -> None:
        days = options["days"]
        if days is not None and not 1 <= days <= MAX_DAYS:
            raise CommandError(f"--days takes 1 to {MAX_DAYS}.")
        token = issue_personal_token(
            actor=self.actor,
            account=find_account(options["email"]),
            name=options["name"],
            expires_at=timezone.now() + timedelta(days=days) if days else None,
        )
        self.report(token.token, IssuedTokenSerializer(token).data)
