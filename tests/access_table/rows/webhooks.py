from tenants.webhooks import services
from tests.factories import OPERATOR

from ..table import ADMINS, Row

# No row runs a job, so nothing is ever sent.
URL = "https://receiver.test/events"


def a_webhook(cast, org):
    values = {"url": URL, "event_types": ["*"], "description": f"Of {org.tenant}"}
    org.webhook = services.create_webhook(actor=OPERATOR, tenant=org.tenant, **values)
    return [org.webhook.pk]


def another_delivery(cast, org):
    return services.send_test_event(actor=OPERATOR, tenant=org.tenant, uuid=org.webhook.pk).pk


def a_delivery(cast, org):
    return [*a_webhook(cast, org), another_delivery(cast, org)]


ONE, DELIVERY = {"objects": a_webhook}, {"objects": a_delivery}

FORM = {"url": URL, "everything": "on"}


def page(name, method="GET", status=200, **options):
    return Row(f"tenantry:{name}", method, ADMINS, status, page=True, **options)


ROWS = [
    page("webhooks", queries=6, grow=a_webhook),
    page("webhook", **ONE, queries=7, grow=another_delivery),
    page("webhook-new", "POST", body=FORM),
    page("webhook-edit", "POST", 302, **ONE, body=FORM),
    page("webhook-rotate", "POST", **ONE, body={"overlap_hours": 0}),
    page("webhook-take-over", "POST", 302, **ONE),
    page("webhook-test", "POST", 302, **ONE),
    page("webhook-redeliver-failed", "POST", 302, **ONE),
    page("webhook-remove", "POST", 302, **ONE),
    page("webhook-deliveries", **ONE, queries=6, grow=another_delivery),
    page("webhook-delivery", **DELIVERY),
    page("webhook-redeliver", "POST", 302, **DELIVERY),
    Row("webhooks-list", "GET", ADMINS, queries=3, grow=a_webhook),
    Row("webhooks-list", "POST", ADMINS, 201, body={"url": URL, "eventTypes": ["*"]}),
    Row("webhooks-detail", "GET", ADMINS, **ONE),
    Row("webhooks-detail", "PATCH", ADMINS, **ONE, body={"enabled": False}),
    Row("webhooks-detail", "DELETE", ADMINS, 204, **ONE),
    Row("webhooks-rotate-secret", "POST", ADMINS, **ONE),
    Row("webhooks-take-over", "POST", ADMINS, **ONE),
    Row("webhooks-test", "POST", ADMINS, **ONE),
    Row("webhooks-redeliver-failed", "POST", ADMINS, **ONE),
    Row("webhook-deliveries-list", "GET", ADMINS, **ONE, queries=4, grow=another_delivery),
    Row("webhook-deliveries-detail", "GET", ADMINS, **DELIVERY),
    Row("webhook-deliveries-redeliver", "POST", ADMINS, **DELIVERY),
]
