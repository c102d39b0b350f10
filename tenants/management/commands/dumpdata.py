from typing import Any

from django.core.management.commands import dumpdata

from ...isolation import current_scope, unscoped


class Command(dumpdata.Command):
    def handle(self, *args: Any, **options: Any) -> str | None:
        # Triggers write the closure as the tenants are loaded.
        options["exclude"] = [*options["exclude"], "tenants.Closure"]
        with current_scope() or unscoped(reason="dumpdata covers every tenant unless given one"):
            return super().handle(*args, **options)
