"""Any order and any repetition of the same webhooks and tokens ends in the same state."""

import re

from django.db import transaction
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from identities.models import Account, Identity
from identities.provisioning.models import ExternalAccount, ExternalMember, ExternalTenant, Provider
from identities.provisioning.statements import merging
from identities.provisioning.statements.claims import statement_of
from identities.provisioning.statements.types import MemberStatement
from identities.provisioning.webhooks import statements_in
from tenants.isolation import tenant_scope
from tenants.models import Tenant

from .providers import ME, START, Idp, tenant_event, user_event

# Few times and few names, so that ties and collisions are the rule.
times = st.integers(0, 2)
orgs = st.sampled_from("aaab")
subjects = st.sampled_from(["ann", "ann", "bo"])
names = st.sampled_from(["North", "South"])
roles = st.sampled_from(["OWNER", "MEMBER"])
emails = st.sampled_from(["x@org.test", "y@org.test"])


def maybe(required, **optional):
    return st.fixed_dictionaries(required, optional=optional)


tenant_events = maybe({"at": times, "id": orgs}, name=names, plan=st.sampled_from([1, "a", None]))
user_events = maybe(
    {"at": times, "kind": st.sampled_from(["CREATED", "UPDATED", "DELETED"])}
    | {"tenantId": orgs, "id": subjects, "email": emails},
    role=roles,
    name=names,
    enabled=st.booleans(),
)
tokens = maybe(
    {"at": times, "tid": orgs, "sub": subjects, "email": emails},
    role=roles,
    tenant_name=names,
    email_verified=st.booleans(),
)
steps = st.one_of(
    tenant_events.map(lambda data: tenant_event(**data)),
    user_events.map(lambda data: user_event(**data)),
    tokens,
)


@st.composite
def two_orders(draw):
    history = draw(st.lists(steps, min_size=3, max_size=6))
    repeats = draw(st.lists(st.sampled_from(history), max_size=2))
    return history, draw(st.permutations([*reversed(history), *repeats]))


def state():
    found = {"accounts": sorted(Account.objects.values_list("email", "email_verified"))}
    for tenant in Tenant.objects.exclude(external_id=""):
        with tenant_scope(tenant):
            people = {
                each.account.external_accounts.get().subject: (
                    *(each.email, each.name, each.is_enabled, each.may_use_trust),
                    [group.name for group in each.groups],
                )
                for each in Identity.objects.with_groups()
            }
        name = re.sub(r" \(\w+\)$", "", tenant.name)
        found[tenant.external_id] = (name, tenant.attributes, people)
    return found


def state_after(idp, history):
    with transaction.atomic():
        for step in history:
            if "type" in step:
                idp.tell(step)
            else:
                assert idp.api(**step).get(ME).status_code in (200, 401)
        reached = state()
        transaction.set_rollback(True)
    return reached


quick = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
_COMEBACK = [
    user_event(0, role="OWNER", enabled=False, name="North"),
    user_event(1, "DELETED"),
    {"at": 2, "tenant_name": "South"},
]


def test_webhooks_and_tokens_in_any_order_leave_the_same_rows(db):
    idp = Idp(is_trusted=True)

    @settings(quick, max_examples=15)
    @given(two_orders())
    @example((_COMEBACK, [_COMEBACK[0], _COMEBACK[2], _COMEBACK[1]]))
    def converges(orders):
        one, other = (state_after(idp, history) for history in orders)
        assert one == other

    converges()


def conclusions(history):
    """The merge alone, which is quick enough to try on many more histories."""
    provider = Provider()
    place, user, member = ExternalTenant(), ExternalAccount(), ExternalMember()
    for step in history:
        if "type" in step:
            (said,) = statements_in(step)
        else:
            said = statement_of(provider, {**step, "iat": START + step["at"]})
        if isinstance(said, MemberStatement):
            merging.merge_account(user, said)
            merging.merge_member(provider, member, said)
        merging.merge_tenant(place, getattr(said, "tenant", said))
    return (
        *(merging.tenant_name(place), merging.tenant_attributes(place), merging.address(user)),
        *(member.is_present, merging.roles(member), merging.is_enabled(member)),
        merging.member_name(member),
    )


@settings(quick, max_examples=200)
@given(two_orders())
def test_the_merge_does_not_depend_on_order(orders):
    assert conclusions(orders[0]) == conclusions(orders[1])


def test_a_tie_goes_to_less_access():
    history = [user_event(role="OWNER", enabled=True), user_event(role="MEMBER", enabled=False)]
    assert conclusions(history)[4:6] == (["MEMBER"], False)
