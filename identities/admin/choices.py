"""Limits a form's choice of user or account to the tenant's people whom the viewer may list."""

from django.contrib.auth import get_user_model
from django.db.models import Q

from tenants.admin import Page, limit_choices

from ..models import Account, Identity


def _people(page: Page, key: str) -> Q:
    people = Identity.objects.filter(kind="person")
    if not page.may("Identity.List"):
        people = people.filter(account=page.actor.account_uuid)
    return Q(pk__in=people.values(key))


limit_choices(Account, lambda page: _people(page, "account"))
limit_choices(get_user_model(), lambda page: _people(page, "account__user"))
