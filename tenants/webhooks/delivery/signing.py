"""Secrets and signatures, as Standard Webhooks defines them."""

import base64
import secrets

from django.utils import timezone
from django.views.decorators.debug import sensitive_variables
from standardwebhooks import Webhook as Signer

from ...encryption import KeyProblem, seal, unseal
from ..models import Delivery, Webhook


@sensitive_variables()
def set_new_secret(webhook: Webhook) -> None:
    webhook.new_secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
    seal(webhook, "secret", webhook.new_secret)


def is_readable(webhook: Webhook) -> bool:
    """False once the key that encrypted the secret is lost."""
    try:
        return bool(unseal(webhook, "secret"))
    except KeyProblem:
        return False


@sensitive_variables()
def signed_headers(webhook: Webhook, delivery: Delivery) -> dict[str, str]:
    """The id is the same at every attempt, so that a receiver can tell a repeat."""
    now, identifier = timezone.now(), str(delivery.pk)
    fields = ["secret"]
    if webhook.previous_secret_expires_at and webhook.previous_secret_expires_at > now:
        fields.append("previous_secret")
    signers = [Signer(unseal(webhook, field)) for field in fields]
    return {
        "Content-Type": "application/json",
        "User-Agent": "Tenantry-Webhooks",
        "webhook-id": identifier,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(s.sign(identifier, now, delivery.body) for s in signers),
    }
