"""The pages that create, edit and delete JSON records."""

import json
from typing import Any
from uuid import uuid4

from django import forms
from django.utils.translation import gettext_lazy as _

from ...access import Decision
from ...admin import FormPage, site
from ...admin.base.parts import Text
from ...core.validation import MAX_JSON_DEPTH
from ...errors import Invalid
from .. import services
from ..domain_names import typed_domain_error
from ..models import Aggregate
from ..models.documents import MAX_DOMAIN_LENGTH
from ..patches import State
from .fields import offer_workspaces, workspace_field
from .records import OneRecordPage, RecordsPage


class DataForm(forms.Form):
    data = forms.CharField(  # type: ignore[assignment]
        label=_("Data"),
        help_text=_("A JSON object. Its title, name or number is what lists show."),
        widget=forms.Textarea(attrs={"rows": 14, "spellcheck": "false"}),
    )
    workspace_uuid = workspace_field()

    def clean_data(self) -> object:
        try:
            return json.loads(self.cleaned_data["data"].removeprefix("\ufeff"))
        except RecursionError:
            message = _("JSON may nest at most %d levels deep.") % MAX_JSON_DEPTH
        except ValueError as error:
            message = _("This is not JSON: %s") % error
        raise forms.ValidationError(message)


class NewRecordForm(DataForm):
    domain = forms.CharField(
        label=_("Domain"),
        max_length=MAX_DOMAIN_LENGTH,
        help_text=_("The kind of record, in one word, such as Invoice. Permissions go by it."),
    )
    # Sending the form twice makes one record.
    uuid = forms.UUIDField(widget=forms.HiddenInput, required=False, initial=uuid4)
    field_order = ["domain"]


class EditRecordForm(DataForm):
    expected_version = forms.IntegerField(widget=forms.HiddenInput)


@site.page("data/records/new/", "aggregate-add")
class AddRecord(RecordsPage, FormPage):
    title = _("New record")
    parent = "aggregates"
    action = "Create"
    form_class = NewRecordForm
    submit = _("Create record")
    success = _("The record is created.")

    def get_initial(self) -> dict[str, object]:
        return {"data": _indented({"title": ""})}

    def adjust_form(self, form: forms.Form) -> None:
        offer_workspaces(form, self.standing, self.action_access.decisions.values())

    def perform(self, data: dict[str, Any]) -> Aggregate:
        return services.create_aggregate(**self.caller, **data)

    def success_url(self, result: Aggregate) -> str:
        link = self.link_for(result, "aggregate")
        return link.url if link else super().success_url(result)


class JSONRecordForm(OneRecordPage, FormPage):
    def authorize(self) -> Decision:
        decision = super().authorize()
        if not isinstance(self.object, Aggregate):
            raise typed_domain_error(self.object.aggregate_domain)
        return decision


@site.page("data/records/<uuid:uuid>/edit/", "aggregate-edit")
class EditRecord(JSONRecordForm):
    title = _("Edit")
    action = "Update"
    form_class = EditRecordForm
    submit = _("Save")
    success = _("The record is saved.")

    def authorize(self) -> Decision:
        decision = super().authorize()
        # The form shows the data, which Update alone does not let anyone read.
        self.standing.require(f"{self.object.domain}.Get", workspace=self.object.workspace_id)
        return decision

    def get_title(self) -> Text:
        return _("Edit %s") % self.object

    def get_initial(self) -> dict[str, object]:
        record = self.object
        return {
            "data": _indented(record.data),
            "workspace_uuid": record.workspace_id,
            "expected_version": record.version,
        }

    def adjust_form(self, form: forms.Form) -> None:
        decision = self.action_access.in_domain(self.object.domain)
        offer_workspaces(form, self.standing, [decision], self.object.workspace_id)

    def perform(self, data: dict[str, Any]) -> Aggregate:
        if data["data"] is None:
            raise Invalid(_("A record's data is a JSON object."), field="data")
        return services.update_aggregate(**self.caller, uuid=self.object.uuid, replace=True, **data)


@site.page("data/records/<uuid:uuid>/delete/", "aggregate-delete")
class DeleteRecord(JSONRecordForm):
    title = _("Delete")
    action = "Delete"
    destructive = True
    submit = _("Delete record")
    success = _("The record is deleted.")

    def get_title(self) -> Text:
        return _("Delete %s") % self.name_of(self.object)

    def consequences(self) -> list[Text]:
        return [
            _("The record and its whole history are deleted. This cannot be undone."),
            _("Its copies in other tenants stay where they are."),
        ]

    def perform(self, data: dict[str, Any]) -> None:
        services.delete_aggregate(**self.caller, uuid=self.object.uuid)

    def success_url(self, result: None) -> str:
        link = self.link("aggregates")
        return link.url if link else self.url("index")


def _indented(data: State) -> str:
    return json.dumps(data, indent=2, ensure_ascii=False)
