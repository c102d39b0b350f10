"""The log format of the standalone deployment."""

import json
import logging
import re
from datetime import UTC, datetime

_CONTEXT = {"tenantUuid": "tenant_uuid", "requestId": "request_id"}
# Django logs the path of a request that fails, and these end in the key of a mailed link.
_MAILED_KEY = re.compile(
    r"(/(?:welcome/[\w-]+|join/[\w-]+/[\w-]+|password/reset/key|confirm-email)/)[\w:%-]+"
)


class JsonFormatter(logging.Formatter):
    """Formats each record as one line of JSON, so that no user's text can forge a line.

    It includes the tenant and the request id that `TenantFilter` adds, and removes the key from any
    mailed link.
    """

    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
            **{
                key: value for key, name in _CONTEXT.items() if (value := getattr(record, name, ""))
            },
            **getattr(record, "decision", {}),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return _MAILED_KEY.sub(r"\1...", json.dumps(entry, default=str))
