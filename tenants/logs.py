"""A logging filter that adds the tenant and the request's id to each record."""

import logging

from .core.request_ids import request_id
from .isolation import current_tenant_uuid


class TenantFilter(logging.Filter):
    """Adds `tenant_uuid` and `request_id` to every log record. Put it on a handler.

    Either is an empty string when there is none.
    """

    def filter(self, record: logging.LogRecord) -> bool:
        # Django reports a failed request after its view has left the scope.
        request = getattr(record, "request", None)
        authorised = getattr(getattr(request, "decision", None), "tenant_uuid", None)
        values = {
            "tenant_uuid": str(current_tenant_uuid() or authorised or ""),
            "request_id": request_id() or getattr(request, "request_id", ""),
        }
        for name, value in values.items():
            # Behind a queue, a second filter runs in a thread that has no scope.
            vars(record).setdefault(name, value)
        return True
