"""A type checker cannot read SQL, so this holds each rule's query to the type that it names."""

from typing import get_args, get_type_hints

import pytest

from identities.access import IdentityRule
from tenants.access import standing
from tests.factories import ServiceFactory
from trust.access import DelegateMadeRule, DelegateRule


@pytest.mark.parametrize("rule", [IdentityRule, DelegateRule, DelegateMadeRule])
def test_a_rules_query_gives_the_keys_of_its_type(cast, monkeypatch, rule):
    delegate = cast.agency.admin
    service = ServiceFactory(tenant=cast.acme.tenant, by=delegate.actor, groups=["Members"])
    rows = []
    monkeypatch.setattr(rule, "ways", lambda self, facts, actor, tenant: rows.extend(facts) or ())

    for caller in (delegate, service):
        standing(caller.actor, cast.acme.pk)

    (facts_type,) = get_args(rule.__orig_bases__[0])
    (row_type,) = get_args(facts_type)
    assert {frozenset(row) for row in rows} == {frozenset(get_type_hints(row_type))}
