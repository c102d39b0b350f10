"""In random worlds, the access function, the access list and the API all agree with the model."""

import os
from itertools import product

import pytest

from tenants.access import standings
from tests.factories import url

from .model import PERMISSIONS
from .worlds import World

SEEDS = range(int(os.environ.get("TENANTRY_TEST_WORLDS", "3")))
ROUTES = {"Group.List": "/groups", "Event.List": "/events", "Tenant.Get": ""}
# Every tenant has rows that pass these filters.
NARROW = {
    "Group.List": "pageSize=500",
    "Event.List": "pageSize=500&type=TenantCreatedEvent,IdentityCreatedEvent",
}
REQUESTS_PER_RULE = 8


def check_the_function(world):
    names = {tenant.pk: name for name, tenant in world.tenants.items()}
    callers = {caller.actor: who for who, caller in world.callers.items()}
    found = standings(list(callers), names)
    assert len(found) == len(names) * len(callers)
    for each in found:
        for permission in PERMISSIONS:
            question = (callers[each.actor], names[each.tenant_uuid], permission)
            assert each.decide(permission).rule == world.model.rule(*question), question


def check_the_list(world):
    callers = {str(caller.actor.uuid): who for who, caller in world.callers.items()}
    api = world.callers["person 0"].api
    for name, tenant in world.tenants.items():
        listed = [
            (callers[i["accountUuid"] or i["identityUuid"]], i["rule"], i["subjectTenantName"])
            for i in api.items(url(tenant, "/access"))
        ]
        assert sorted(listed) == sorted(world.model.everyone(name)), name


def check_the_api(world):
    """A sample, drawn so that every rule and the denials get their share."""
    by_rule = {}
    for question in product(world.callers, world.tenants, ROUTES):
        by_rule.setdefault(world.model.rule(*question), []).append(question)
    for rule, questions in by_rule.items():
        for who, name, permission in world.random.choices(questions, k=REQUESTS_PER_RULE):
            api, path = world.callers[who].api, url(world.tenants[name], ROUTES[permission])
            assert api.get(path).status_code == (200 if rule else 403), (who, name, permission)
            if rule and permission != "Tenant.Get":
                covered = subtree_seen(world, api.get(f"{path}?mode=subtree&{NARROW[permission]}"))
                assert covered == world.model.subtree(who, name, permission), (
                    who,
                    name,
                    permission,
                )


def subtree_seen(world, response):
    if response.status_code == 403:
        return None
    seen = {item["tenantUuid"] for item in response.json()["items"]}
    return {name for name, tenant in world.tenants.items() if str(tenant.pk) in seen}


@pytest.mark.parametrize("seed", SEEDS)
def test_all_agree_with_the_model(db, seed):
    world = World(seed)
    for _ in range(3):
        check_the_function(world)
        world.upset(4)
    check_the_function(world)
    check_the_list(world)
    check_the_api(world)
