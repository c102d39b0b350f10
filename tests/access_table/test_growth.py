"""Every admin page in the table, before and after the installation grows around it.

TENANTRY_GROW_TO=100000 runs it at full size, which takes minutes.
"""

import os
import time

from django.contrib.auth.models import User
from django.contrib.contenttypes.models import ContentType
from django.db import connection
from django.utils import timezone

from bridges.models import Stakeholder
from identities.models import Account, Group, Identity, Invitation, Membership
from tenants import SYSTEM_TENANT_UUID
from tenants.access.attribution import new_event
from tenants.events.log import append
from tenants.isolation import tenant_scope
from tenants.models import Tenant, Workspace
from tests.factories import OPERATOR
from tests.testapp.models import Order
from trust.models import Grant

from .stage import undone
from .table import PEOPLE
from .test_table import ROWS, Request

TENANTS = int(os.environ.get("TENANTRY_GROW_TO", 1500))
# No statement may fetch more rows than this, and the lists here grow beyond it.
MOST_ROWS, LONG = 260, 300
# Except those that are read whole: forms offer every group and workspace, and the access list
# must weigh every tenant that this one trusts.
WHOLE = 60
PAGES = [
    row
    for row in ROWS
    if row.route.startswith("tenantry:") and row.method == "GET" and row.allowed & PEOPLE
]


def tenants(label, count, **fields):
    names = [f"{label} {number}" for number in range(count)]
    made = [Tenant(name=name, name_key=name, **fields) for name in names]
    return Tenant.objects.bulk_create(made, batch_size=5000)


def grow(cast, label, tenant_count, length):
    """Straight into the tables, as the services would take minutes."""
    acme, each = cast.acme.tenant, tenant_count // 5
    tenants(f"{label} child", each, parent=acme)
    tenants(f"{label} grandchild", each, parent=cast.labs.tenant)
    others = tenants(f"{label} other", 3 * each, parent_id=SYSTEM_TENANT_UUID)[:length]
    bridges = tenants(f"{label} bridge", length, type="bridge", self_managed=True)
    pairs = [(other, acme) for other in others] + [(acme, other) for other in others[:WHOLE]]
    Grant.objects.bulk_create(Grant(tenant=a, trusted=b, permissions=["*.*"]) for a, b in pairs)
    Stakeholder.objects.bulk_create(
        Stakeholder(bridge=bridge, tenant=tenant, status="joined", joined_at=timezone.now())
        for other, new in zip(others, bridges, strict=True)
        for bridge, tenant in ((new, acme), (cast.bridge.tenant, other))
    )
    names = [f"{label}{number}@example.test" for number in range(length)]
    users = User.objects.bulk_create(User(username=name, email=name) for name in names)
    accounts = Account.objects.bulk_create(Account(user=user, email=user.email) for user in users)
    members, inviter = cast.acme.group("Members"), {"label": "someone", "kind": "operator"}
    with tenant_scope(acme):
        people = Identity.objects.bulk_create(Identity(account=one) for one in accounts)
        Membership.objects.bulk_create(Membership(identity=one, group=members) for one in people)
        Invitation.objects.bulk_create(
            Invitation(email=f"x{name}", inviter=inviter, expires_at="2999-01-01T00:00Z")
            for name in names
        )
        Order.objects.bulk_create(Order(title=name) for name in names)
        for model in (Group, Workspace):
            model.objects.bulk_create(model(name=name) for name in names[:WHOLE])
    append([new_event(OPERATOR, None, acme.pk, "NoteMadeEvent", {}) for _ in names])
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")  # autovacuum cannot see into the test's transaction


def measure(stage, cast, row):
    """The rows that each statement fetched."""
    fetched = []

    def count(execute, sql, params, many, context):
        result = execute(sql, params, many, context)
        fetched.append(context["cursor"].rowcount)
        return result

    ContentType.objects.clear_cache()
    reader = row.reader if row.reader in row.allowed else min(row.allowed & PEOPLE)
    with undone():
        request, client = Request(cast, row), stage.client(reader, row)
        started = time.perf_counter()
        with connection.execute_wrapper(count):
            response = client.get(request.path)
    assert response.status_code == row.status, row
    print(f"{1000 * (time.perf_counter() - started):6.0f} ms {len(fetched):3} statements  {row}")
    return fetched


def test_every_page_keeps_its_statements_and_fetches_no_unbounded_list(stage, cast):
    grow(cast, "few", 100, 12)
    before = [measure(stage, cast, row) for row in PAGES]
    grow(cast, "many", TENANTS, LONG)
    wrong = {}
    for row, small in zip(PAGES, before, strict=True):
        large = measure(stage, cast, row)
        if len(large) != len(small):
            wrong[str(row)] = f"{len(small)} statements, then {len(large)}"
        elif max(large, default=0) > MOST_ROWS:
            wrong[str(row)] = f"fetched {max(large)} rows"
    assert wrong == {}
