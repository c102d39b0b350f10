from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from tenants.models import Origin
from tests.factories import OPERATOR
from trust.models import Grant
from trust.services import grant_trust


@pytest.fixture
def regrant(cast):
    """Replace the terms on which Acme trusts Agency."""

    def regrant(permissions=None, *, days=None):
        return grant_trust(
            actor=OPERATOR,
            tenant=cast.acme.tenant,
            trusted=cast.agency.tenant,
            permissions=permissions,
            expires_at=days and timezone.now() + timedelta(days=days),
        )

    return regrant


@pytest.fixture
def pass_days():
    """The database's clock decides, so the stored times move instead."""

    def pass_days(days):
        back = timedelta(days=days)
        Grant.objects.update(expires_at=F("expires_at") - back, remind_at=F("remind_at") - back)
        Origin.objects.update(expires_at=F("expires_at") - back)

    return pass_days
