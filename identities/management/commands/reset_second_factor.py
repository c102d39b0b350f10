from typing import Any

from django.apps import apps
from django.core.management.base import CommandError, CommandParser

from identities.services import find_account
from tenants.management.base import OperatorCommand


class Command(OperatorCommand):
    help = "Remove a person's authenticator app and recovery codes, so a password is enough."
    prints_data = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email", metavar="EMAIL")

    def handle(self, email: str, **options: Any) -> None:
        if not apps.is_installed("allauth.mfa"):
            raise CommandError("There are no second factors: allauth.mfa is not installed.")
        from identities.second_factor import reset_second_factor

        account = find_account(email)
        reset_second_factor(actor=self.actor, account=account)
        self.stdout.write(f"{account} now signs in with a password alone.")
