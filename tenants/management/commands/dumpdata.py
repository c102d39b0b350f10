from typing import Any

from django.core.management.commands import dumpdata

from ...isolation import current_scope, unscoped


class Command(dumpdata.Command):
    def handle(self, *args: Any, **options: Any) -> Any:
        with current_scope() or unscoped(reason="dumpdata covers every tenant unless given one"):
            return super().handle(*args, **options)
