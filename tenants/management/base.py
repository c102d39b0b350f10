"""The base class of Tenantry's management commands, and what they share."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from django.core.management.base import BaseCommand, CommandError, CommandParser
from rest_framework.utils.encoders import JSONEncoder

from ..access import Actor
from ..core.request_ids import request_id_context
from ..core.validation import is_storable, name_key
from ..errors import Refusal
from ..models import Tenant


class OperatorCommand(BaseCommand):
    """A command that acts as an audited operator, and fails in one line."""

    prints_data = True

    @property
    def actor(self) -> Actor:
        return Actor.operator(f"manage.py {type(self).__module__.rpartition('.')[2]}")

    def create_parser(self, *args: Any, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(*args, **kwargs)
        if self.prints_data:
            parser.add_argument("--json", action="store_true", help="Print the result as JSON.")
        return parser

    def execute(self, *args: Any, **options: Any) -> str | None:
        self.as_json = options.get("json", False)
        try:
            with request_id_context(), silence_access_log(options.get("verbosity", 1) < 2):
                return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(refusal.detail) from refusal

    def report(self, text: str, data: object) -> None:
        """Print `text`, or with --json, `data`."""
        self.stdout.write(json.dumps(data, cls=JSONEncoder, indent=2) if self.as_json else text)


@contextmanager
def silence_access_log(quiet: bool = True) -> Iterator[None]:
    """Turn off the log of access decisions, which would bury a command's own output."""
    decisions = logging.getLogger("tenantry.access")
    was_disabled, decisions.disabled = decisions.disabled, quiet
    try:
        yield
    finally:
        decisions.disabled = was_disabled


def find_tenant(name_or_uuid: str) -> Tenant:
    try:
        tenant = Tenant.objects.filter(pk=UUID(name_or_uuid.strip())).first()
    except ValueError:
        key = name_key(name_or_uuid)
        tenant = Tenant.objects.filter(name_key=key).first() if is_storable(key) else None
    if tenant is None:
        raise CommandError(f"There is no tenant {name_or_uuid!r}.")
    return tenant
