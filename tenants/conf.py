"""Settings that a project may override, each as TENANTRY_<NAME>."""

from typing import Any

from django.conf import settings

DEFAULTS: dict[str, Any] = {
    "ARCHIVE_STORAGE": "default",
    "BASE_URL": "",
    "DNS_SERVERS": (),
    "DOMAIN_TARGET": "",
    "INVITATION_DAYS": 14,
    "MAX_BODY_BYTES": 1024 * 1024,
    "MAX_DEPTH": 100,
    "MAX_RECORD_BYTES": 1024 * 1024,
    "MAX_STREAM_BYTES": 256 * 1024 * 1024,
    "MAX_UPLOAD_BYTES": 25 * 1024 * 1024,
    "PREVIEW_SECONDS": 2,
    "PROVIDER_ALLOW_HTTP": False,
    "PROVIDER_SESSION_HOURS": 12,
    "PROVIDER_TIMEOUT_SECONDS": 5,
    "RATES": {},
    "REPLICAS": (),
    "REPLICA_WAIT_SECONDS": 0.02,
    "RESERVED_SUBDOMAINS": (
        *("account", "accounts", "admin", "api", "app", "assets", "auth", "billing", "blog"),
        *("cdn", "docs", "help", "login", "mail", "static", "status", "support", "www"),
    ),
    "RETENTION_DAYS": 90,
    "SECRETS_KEYS": (),
    "SECRETS_KEY_FILE": "",
    "STALLED_JOB_SECONDS": 60,
    "SUBDOMAIN_BASE": "",
    "TXT_LOOKUP": "tenants.domains.lookups.txt_records",
    "FINISHED_JOB_DAYS": 7,
    "WEBHOOK_ALLOWED_NETWORKS": (),
    "WEBHOOK_LOG_DAYS": 30,
    "WEBHOOK_MAX_REDIRECTS": 0,
    "WEBHOOK_TIMEOUT_SECONDS": 10,
    "TRUST_REMINDER_DAYS": 7,
}

# name: (how many, in how many seconds)
RATES: dict[str, tuple[int, int]] = {
    "access-preview": (30, 600),
    "domain-check": (30, 600),
    "export": (20, 3600),
    "failed-token": (60, 60),
    "failed-webhook": (60, 60),
    "imported-row": (10_000, 3600),
    "invitation": (500, 3600),
    "invitation-mail": (5, 3600),
    "tenant-lookup": (30, 60),
    "webhook-send": (60, 60),
}


def setting(name: str) -> Any:
    """Return the project's TENANTRY_<name>, or else the default."""
    return getattr(settings, f"TENANTRY_{name}", DEFAULTS[name])
