from typing import Any

from django.core.management.commands import loaddata

from ...isolation import current_scope, unscoped


class Command(loaddata.Command):
    def handle(self, *args: Any, **options: Any) -> Any:
        with current_scope() or unscoped(reason="loaddata covers every tenant unless given one"):
            return super().handle(*args, **options)
