"""The usage figures of the aggregates app."""

from django.db.models import Sum
from django.db.models.functions import Length
from django.utils.translation import gettext_lazy as _

from ..usage import register_usage
from .models import AggregateEvent, Asset


class OctetLength(Length):
    function = "OCTET_LENGTH"


_events = AggregateEvent.objects.filter(is_marker=False)

# A record of any model has exactly one first event.
register_usage("records", _("Records"), _events.filter(version=1))
register_usage(
    "recordBytes",
    _("Size of records' histories"),
    _events,
    Sum(OctetLength("canonical_data")),
    unit="bytes",
)
register_usage("assets", _("Files"), Asset.objects.all())
register_usage("assetBytes", _("Size of files"), Asset.objects.all(), Sum("size"), unit="bytes")
