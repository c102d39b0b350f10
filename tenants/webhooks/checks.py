from typing import Any

from django.core import checks

from .delivery.destinations import allowed_networks


@checks.register(checks.Tags.security)
def check_allowed_networks(**kwargs: Any) -> list[checks.CheckMessage]:
    try:
        allowed_networks()
    except (ValueError, TypeError, AttributeError) as error:
        message = f"TENANTRY_WEBHOOK_ALLOWED_NETWORKS is not a list of networks: {error}."
        hint = 'Write it as ["10.1.0.0/16", "127.0.0.1"].'
        return [checks.Error(message, hint=hint, id="tenantry_webhooks.E001")]
    return []
