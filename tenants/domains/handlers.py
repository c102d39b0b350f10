"""What the domains app reacts to."""

from typing import Any
from uuid import UUID

from django.dispatch import receiver

from ..changes import Change
from ..signals import origins_ended
from .models import Domain
from .services import end_domains


@receiver(origins_ended, sender=Domain)
def _end_domains(change: Change, uuids: list[UUID], reason: str, **kwargs: Any) -> None:
    end_domains(change, uuids, reason)
