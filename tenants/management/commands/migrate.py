from typing import Any

from django.core.management.commands import migrate

from ...isolation import unscoped


class Command(migrate.Command):
    @unscoped(reason="migrate and its signal handlers work on every tenant")
    def handle(self, *args: Any, **options: Any) -> str | None:
        return super().handle(*args, **options)
