"""Webhooks under the operations that work on every table."""

import io
import zipfile

from tenants.models import Origin, Tenant
from tenants.services import delete_tenant
from tenants.services.exports import export_tenant
from tenants.services.purge import purge_tenants
from tenants.services.rotation import rotate_secrets_key
from tenants.webhooks.services import rotate_webhook_secret
from tests.effects import run_jobs
from tests.factories import OPERATOR

from .steps import deliveries, happen, stored

OLD, NEW = "an old key for the secrets of this test", "a new key for the secrets of this test"


def test_both_secrets_survive_a_change_of_the_installations_key(
    cast, subscribe, receiver, settings
):
    settings.TENANTRY_SECRETS_KEYS = [OLD]
    first = subscribe()
    second = rotate_webhook_secret(actor=OPERATOR, tenant=cast.acme.tenant, uuid=first.pk)
    settings.TENANTRY_SECRETS_KEYS = [NEW, OLD]
    rotate_secrets_key(actor=OPERATOR)
    settings.TENANTRY_SECRETS_KEYS = [NEW]
    happen(cast.acme), run_jobs()
    (request,) = receiver.requests
    assert request.verified(first.new_secret) == request.verified(second.new_secret)


def test_an_export_has_no_secret_and_a_purge_leaves_nothing(cast, subscribe, settings):
    settings.TENANTRY_ARCHIVE_STORAGE = None
    webhook = subscribe(cast.labs, by=cast.reseller.admin)
    happen(cast.labs)
    caller = {"actor": OPERATOR, "tenant": cast.labs.tenant}
    with zipfile.ZipFile(io.BytesIO(b"".join(export_tenant(**caller)))) as archive:
        text = "".join(archive.read(name).decode() for name in archive.namelist())
    assert webhook.url in text
    assert webhook.secret not in text
    delete_tenant(**caller, confirm="Acme Labs")
    purge_tenants(actor=OPERATOR, tenants=[Tenant.objects.get(pk=cast.labs.pk)])
    assert (stored(webhook), deliveries(webhook)) == (None, [])
    assert not Origin.objects.filter(object_uuid=webhook.pk).exists()
