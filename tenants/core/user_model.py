"""What Tenantry needs to know about the project's user model."""

from django.contrib.auth import get_user_model
from django.db.models import Field


def is_active_field() -> Field | None:
    """The user model's `is_active`, or None where that is a property or a class attribute."""
    return next((f for f in get_user_model()._meta.fields if f.name == "is_active"), None)
