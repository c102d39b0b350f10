"""How the activity log words the events of records and files."""

from django.utils.translation import gettext_lazy as _

from ...admin import register_sentences

register_sentences(
    {
        "AggregateCreatedEvent": _("{actor} created a record in {domain}."),
        "AggregateUpdatedEvent": _(
            "{actor} edited a record in {domain}, now at version {version}."
        ),
        "AggregateReplacedEvent": _("{actor} replaced a record in {domain}."),
        "AggregateRemovedEvent": _("{actor} deleted a record in {domain}."),
        "AssetAddedEvent": _("{actor} uploaded the file {name}."),
        "AssetRemovedEvent": _("{actor} deleted the file {name}."),
    }
)
