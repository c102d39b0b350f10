"""Records that keep a history of their changes and can be shared over a bridge, and files."""

from django.apps import apps
from django.core.exceptions import ImproperlyConfigured

# Django would otherwise take these models for the tenants app's, whose package holds this one.
if not apps.is_installed("tenants.aggregates"):
    raise ImproperlyConfigured("Add 'tenants.aggregates' to INSTALLED_APPS to use its models.")

from .assets import Asset
from .base import AggregateModel, AggregateQuerySet, aggregate_models
from .documents import Aggregate
from .events import AggregateEvent, replay

__all__ = [
    "Aggregate",
    "AggregateEvent",
    "AggregateModel",
    "AggregateQuerySet",
    "Asset",
    "aggregate_models",
    "replay",
]
