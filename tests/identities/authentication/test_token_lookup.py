from uuid import uuid4

import pytest
from django.contrib.auth import get_user_model
from django.forms.models import model_to_dict

from identities.authentication import token_lookup
from identities.models import PersonalToken


@pytest.fixture
def lookup():
    token_lookup._query.cache_clear()
    yield token_lookup.find_personal_token
    token_lookup._query.cache_clear()


def test_it_finds_what_the_orm_does_in_one_statement(cast, lookup, django_assert_num_queries):
    uuid = cast.acme.admin.token[4:36]
    wanted = PersonalToken.objects.select_related("account__user").get(pk=uuid)
    with django_assert_num_queries(1):
        token = lookup(uuid)
        found = [token, token.account, token.account.user]
    for one, other in zip(found, [wanted, wanted.account, wanted.account.user], strict=True):
        assert not one.get_deferred_fields()
        assert model_to_dict(one) == model_to_dict(other)
    assert lookup(uuid4().hex) is None


def test_a_projects_own_kind_of_user_field_converts_its_value(cast, lookup, monkeypatch):
    token = cast.acme.admin.token
    field = get_user_model()._meta.get_field("email")
    monkeypatch.setattr(field, "from_db_value", lambda value, *_: value.upper(), raising=False)
    assert lookup(token[4:36]).account.user.email == "ADMIN@ACME.TEST"
