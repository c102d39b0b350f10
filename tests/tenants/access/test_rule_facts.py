"""The facts that an access rule queries, and the type that it names for them."""

from copy import copy
from dataclasses import dataclass
from typing import get_args, get_type_hints

import pytest

from identities.access import IdentityRule
from tenants.access import AccessRule, Holding, Rule, Way, register_rule, rules, standing
from tests.factories import ServiceFactory
from trust.access import DelegateMadeRule, DelegateRule


@pytest.mark.parametrize("rule", [IdentityRule, DelegateRule, DelegateMadeRule])
def test_a_rules_query_gives_the_keys_of_its_type(cast, monkeypatch, rule):
    """A type checker cannot read SQL."""
    delegate = cast.agency.admin
    service = ServiceFactory(tenant=cast.acme.tenant, by=delegate.actor, groups=["Members"])
    rows = []
    monkeypatch.setattr(rule, "ways", lambda self, facts, actor, tenant: rows.extend(facts) or ())

    for caller in (delegate, service):
        standing(caller.actor, cast.acme.pk)

    (facts_type,) = get_args(rule.__orig_bases__[0])
    (row_type,) = get_args(facts_type)
    assert {frozenset(row) for row in rows} == {frozenset(get_type_hints(row_type))}


@dataclass(frozen=True, kw_only=True)
class AuditorWay(Way):
    rule = Rule.TRUST


@pytest.fixture
def own_registry(monkeypatch):
    monkeypatch.setattr(rules, "_rules", copy(rules._rules))
    yield
    rules._rules_and_function.cache_clear()


def test_a_projects_rule_need_name_no_type(cast, own_registry):
    auditor = cast.stranger.actor

    class AuditorRule(AccessRule):
        only_if = f"t.uuid = '{cast.acme.pk}'"
        facts = f"""SELECT json_build_object('may', 'Invoice.List')
            WHERE who.account = '{auditor.account_uuid}'"""

        def ways(self, facts, actor, tenant):
            holding = Holding("the audit", (facts["may"],))
            yield AuditorWay(subject_uuid=tenant.pk, subject_name=tenant.name, holdings=(holding,))

    assert not standing(auditor, cast.acme.pk).may("Invoice.List")
    register_rule(AuditorRule())
    assert standing(auditor, cast.acme.pk).may("Invoice.List")
    assert not standing(auditor, cast.acme.pk).may("Invoice.Delete")
    assert not standing(auditor, cast.globex.pk).may("Invoice.List")
    assert not standing(cast.globex.member.actor, cast.acme.pk).may("Invoice.List")
