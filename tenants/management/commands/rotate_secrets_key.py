from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError

from ...services.rotation import rotate_secrets_key
from ..base import OperatorCommand


class Command(OperatorCommand):
    help = "Encrypt every secret anew, under a new key or the first of TENANTRY_SECRETS_KEYS."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--forget-old-keys",
            action="store_true",
            help="Add no key, and drop those no longer in use. Older backups need them.",
        )

    def handle(self, **options: Any) -> None:
        forgetting = options["forget_old_keys"]
        done = rotate_secrets_key(actor=self.actor, forget_old_keys=forgetting)
        text = f"The current key is {done.key_id}. Values encrypted anew: {done.rewritten}."
        data = {
            "keyId": done.key_id,
            "rewritten": done.rewritten,
            "unreadable": done.unreadable,
            "keysForgotten": done.keys_forgotten,
        }
        self.report(f"{text} Keys forgotten: {done.keys_forgotten}." if forgetting else text, data)
        if done.unreadable:
            count, first = len(done.unreadable), done.unreadable[0]
            raise CommandError(f"Values that could not be read: {count}. The first is {first}")
        if forgetting and done.rewritten:
            raise CommandError("An old key was still in use, so all are kept. Run this again.")
