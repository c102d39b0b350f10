"""Rows inserted as one JSON document are the rows that Django would have saved."""

from datetime import UTC, datetime
from uuid import uuid4

import pytest
from django.contrib.auth import get_user_model
from django.db import DataError, transaction
from django.forms.models import model_to_dict

from identities.models import Group, Identity
from identities.services.accounts import create_accounts
from tenants.core import bulk_insert
from tenants.isolation import NoTenantScope, WrongTenant, tenant_scope
from tenants.models import Event

AWKWARD = "Ünï '\" \\u0041 \\ %s %(a)s {1,2} NULL 🦊\n"


def event(**fields):
    return Event(**{"type": "Tested", "actor": {}, "rule": "self", "request_id": "r", **fields})


def test_every_kind_of_value_comes_back_as_it_was(cast):
    moment = datetime(2026, 3, 29, 1, 59, 59, 999999, UTC)
    data = {"text": AWKWARD, "none": None, "numbers": [2**70, -0.5], "nested": {"a": [True]}}
    rows = [
        event(type=AWKWARD, data=data, actor_uuid=uuid4(), created_at=moment),
        Identity(kind="service", name="null", homes=[uuid4(), uuid4()], is_enabled=False),
        Group(name=AWKWARD, permissions=[]),
    ]
    with tenant_scope(cast.acme.pk):
        for row in rows:
            bulk_insert.insert([row])
            stored = type(row).objects.get(pk=row.pk)
            assert model_to_dict(stored) == model_to_dict(row)
            assert stored.tenant_id == row.tenant_id == cast.acme.pk
            assert vars(row._state).items() >= {"db": "default", "adding": False}.items()


def test_each_row_gets_its_own_key_across_batches(cast, monkeypatch):
    monkeypatch.setattr(bulk_insert, "BATCH", 3)
    with tenant_scope(cast.acme.pk):
        rows = bulk_insert.insert(event(data={"n": n}) for n in range(8))
        stored = Event.objects.filter(type="Tested").order_by("pk").values_list("pk", "data__n")
        assert list(stored) == [(row.pk, n) for n, row in enumerate(rows)]


def test_it_writes_only_what_the_scope_may(cast):
    with pytest.raises(NoTenantScope):
        bulk_insert.insert([event(tenant_id=cast.acme.pk)])
    with tenant_scope(cast.acme.pk), pytest.raises(WrongTenant):
        bulk_insert.insert([event(tenant_id=cast.globex.pk)])


def test_text_that_is_too_long_is_refused_and_not_cut(cast):
    with tenant_scope(cast.acme.pk), pytest.raises(DataError), transaction.atomic():
        bulk_insert.insert([event(rule="x" * 21)])


def test_new_users_have_no_password_and_share_no_reset_secret(db):
    accounts = create_accounts(["a@bulk.test", "b@bulk.test"])
    users = get_user_model().objects.filter(pk__in=[account.user_id for account in accounts])
    assert [user.has_usable_password() for user in users] == [False, False]
    assert len({user.password for user in users}) == 2
