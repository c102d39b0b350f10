from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django import forms
from django.forms.boundfield import BoundWidget
from django.utils.translation import gettext_lazy as _

from ...admin.base.sentences import label_of
from ...core.validation import MAX_NAME_LENGTH
from ..models import ALL_EVENTS, MAX_URL_LENGTH, TEST_EVENT


class WebhookForm(forms.Form):
    """Cleans to the arguments of `create_webhook` and `update_webhook`."""

    url = forms.CharField(
        label=_("URL"),
        max_length=MAX_URL_LENGTH,
        widget=forms.URLInput,
        help_text=_("A public address that takes a POST. Use https, or events travel in clear."),
    )
    description = forms.CharField(
        label=_("Description"), max_length=MAX_NAME_LENGTH, required=False
    )
    enabled = forms.BooleanField(label=_("Enabled"), required=False, initial=True)
    everything = forms.BooleanField(
        label=_("Send every event"),
        required=False,
        help_text=_("Including types that are added later. Otherwise choose below."),
    )
    event_types = forms.MultipleChoiceField(
        label=_("Events"), required=False, widget=forms.CheckboxSelectMultiple
    )
    others = forms.CharField(
        label=_("Other event types"),
        required=False,
        help_text=_("Those that are not listed yet, such as InvoiceCreatedEvent, with commas."),
    )

    def __init__(self, *args: Any, types: Iterable[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        offered = sorted(set(types) - {ALL_EVENTS, TEST_EVENT})
        self.fields["event_types"].choices = [(t, label_of(t)) for t in offered]  # type: ignore[attr-defined]

    def by_subject(self) -> list[tuple[str, list[tuple[BoundWidget, str]]]]:
        """The checkboxes, in a row for each first word."""
        rows = defaultdict(list)
        for box in self["event_types"]:
            subject, _space, rest = box.choice_label.partition(" ")
            rows[subject].append((box, rest or subject))
        return list(rows.items())

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        types = [*data.get("event_types", ()), *data.pop("others", "").replace(",", " ").split()]
        data["event_types"] = [ALL_EVENTS] if data.pop("everything", False) else types
        if not data["event_types"]:
            self.add_error("everything", _("Send every event, or choose at least one."))
        return data


class RotationForm(forms.Form):
    overlap_hours = forms.TypedChoiceField(
        label=_("The old secret stops"),
        coerce=int,
        initial=24,
        choices=[
            (0, _("At once")),
            (1, _("In an hour")),
            (24, _("In a day")),
            (168, _("In a week")),
        ],
        help_text=_("Until then both secrets sign, so the receiver can change over when it likes."),
    )
