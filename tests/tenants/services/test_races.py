"""Changes to the tree at the same moment, each on a connection of its own."""

import random
from collections import Counter
from contextlib import suppress
from functools import partial

import pytest
from django.db import IntegrityError, InternalError, connection, transaction

from identities.models import Identity
from tenants import services
from tenants.errors import Refusal
from tenants.isolation import tenant_scope
from tenants.models import Tenant
from tenants.services.closure import check_closure
from tests.effects import events, race
from tests.factories import OPERATOR, TenantFactory
from tests.tenants.aggregates.records import workspace_in

pytestmark = pytest.mark.django_db(transaction=True)


def statuses(*requests):
    answers = race(*(partial(who.api.send, *request) for who, *request in requests))
    return [answer.status_code for answer in answers]


def closure_is_right():
    report = check_closure()
    return not (report.rows_differ or report.unrooted)


def test_two_tenants_cannot_move_under_each_other(cast):
    def by_sql(tenant, parent):
        with suppress(IntegrityError), transaction.atomic():
            return Tenant.objects.filter(pk=tenant.pk).update(parent=parent.pk)

    def request(tenant, parent):
        return cast.root, "POST", tenant.url("/move"), {"parentUuid": parent.pk}

    one, two = cast.globex, cast.agency
    assert sorted(statuses(request(one, two), request(two, one))) == [200, 409]
    one, two = cast.decoy, cast.holding
    assert set(race(partial(by_sql, one, two), partial(by_sql, two, one))) == {1, None}
    assert closure_is_right()

    with pytest.raises(InternalError, match="REPEATABLE READ"), transaction.atomic():  # noqa: PT012
        connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        Tenant.objects.filter(pk=cast.labs.pk).update(self_managed=True)


def test_the_closure_stays_right_under_a_storm(db):
    def storm(seed):
        dice, done = random.Random(seed), Counter()
        for n in range(200):
            # How many steps meet a suspended tenant depends on the other threads.
            if n >= 15 and done[services.create_tenant] >= 2 and done[services.move_tenant]:
                return
            one, other = dice.sample(tenants, 2)
            steps = [
                partial(services.create_tenant, name=f"{seed}-{n}", parent=one),
                partial(services.move_tenant, tenant=one, parent=other),
                partial(services.update_tenant, tenant=one, self_managed=dice.random() < 0.5),
                partial(services.suspend_tenant, tenant=one),
                partial(services.resume_tenant, tenant=one),
            ]
            (step,) = dice.choices(steps, [4, 4, 3, 1, 2])
            with suppress(Refusal):
                step(actor=OPERATOR)
                done[step.func] += 1

    tenants = TenantFactory.create_batch(5)
    race(*(partial(storm, seed) for seed in range(4)))
    assert closure_is_right()
    assert Tenant.objects.count() > 10
    assert any(events(tenant, "TenantMovedEvent") for tenant in tenants)


def test_nothing_slips_in_while_a_tenant_closes(cast):
    above, acme = cast.reseller.admin, cast.acme
    for n in range(4):
        robot = (above, "POST", acme.url("/identities"), {"kind": "service", "name": "planted"})
        raised = (acme.admin, "PATCH", acme.url(), {"selfManaged": True})
        assert statuses(robot, raised) in ([201, 200], [403, 200])
        with tenant_scope(acme.pk):
            assert not Identity.objects.filter(name="planted").exists()
        acme.admin.api.expect(200, "PATCH", acme.url(), {"selfManaged": False})

        doomed = TenantFactory(name=f"Doomed{n}", parent=acme.tenant)
        child = (above, "POST", "/api/tenants", {"name": f"Child{n}", "parentUuid": doomed.pk})
        deleted = (above, "DELETE", f"/api/tenants/{doomed.pk}?confirm=Doomed{n}")
        assert statuses(child, deleted) in ([201, 409], [403, 204])

    puts = [(above, "PUT", acme.url(f"/attributes/k{n}"), {"value": n}) for n in range(4)]
    assert statuses(*puts) == [204] * 4
    assert len(above.api.read(acme.url())["attributes"]) == 4


def test_a_workspace_is_deleted_or_gets_its_record_but_not_both(cast):
    for name in "abcd":
        uuid = workspace_in(cast.acme, name).pk
        body = {"domain": "Note", "data": {}, "workspaceUuid": uuid}
        filling = cast.acme.member, "POST", cast.acme.url("/aggregates"), body
        deleting = cast.acme.admin, "DELETE", cast.acme.url(f"/workspaces/{uuid}")
        assert statuses(filling, deleting) in ([201, 409], [400, 204])
