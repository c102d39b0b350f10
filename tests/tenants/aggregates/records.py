"""Making records, and checking them as a client would."""

import hashlib
from copy import deepcopy

import rfc8785
from django.core.files.base import ContentFile

from identities.models import Membership
from tenants.aggregates import services
from tenants.isolation import tenant_scope
from tenants.models import Workspace
from tests.factories import OPERATOR, GroupFactory, PersonFactory, url

MARKERS = ("AggregateSharedEvent", "AggregateImportedEvent", "AggregateReimportedEvent")


def record_in(org, data=None, domain="Invoice", **options):
    data = {"title": f"Offer of {org.tenant.name}"} if data is None else data
    return services.create_aggregate(
        actor=OPERATOR, tenant=org.tenant, domain=domain, data=data, **options
    )


def edit(record, data):
    return services.update_aggregate(
        actor=OPERATOR, tenant=record.tenant_id, uuid=record.uuid, data=data
    )


def asset_in(org, content=b"content", **options):
    file = ContentFile(content, f"{org.tenant.name}.txt")
    return services.upload_asset(actor=OPERATOR, tenant=org.tenant, file=file, **options)


def workspace_in(org, name):
    with tenant_scope(org.tenant):
        return Workspace.objects.create(name=name)


def person_in(workspace, permissions):
    """Someone who holds these in one workspace, and nothing elsewhere."""
    caller = PersonFactory(tenant=workspace.tenant_id, groups=[])
    group = GroupFactory(tenant=workspace.tenant_id, permissions=permissions)
    with tenant_scope(workspace.tenant_id):
        Membership.objects.create(identity=caller.identity, group=group, workspace=workspace)
    return caller


def path_of(record, rest=""):
    """For a model's row, or for the API's answer."""
    if isinstance(record, dict):
        return url(record["tenantUuid"], f"/aggregates/{record['aggregateUuid']}{rest}")
    return url(record.tenant_id, f"/aggregates/{record.uuid}{rest}")


def domain_events(api, record):
    return [e for e in api.items(path_of(record, "/events")) if e["type"] not in MARKERS]


def hash_of(events):
    return hashlib.sha256(rfc8785.dumps([event["data"] for event in events])).hexdigest()


def replayed(events):
    """Written from RFC 7396, apart from the product's own replay."""

    def apply(state, patch):
        for key, value in patch.items():
            if value is None:
                state.pop(key, None)
            elif isinstance(value, dict):
                state[key] = apply(state[key] if isinstance(state.get(key), dict) else {}, value)
            else:
                state[key] = value
        return state

    state = None
    for event in deepcopy(events):
        patching = event["type"] == "AggregateUpdatedEvent"
        state = apply(state, event["data"]) if patching else event["data"]
    return state
