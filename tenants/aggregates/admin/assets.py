"""The pages that list, upload, download and delete a tenant's files."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.template.defaultfilters import filesizeformat
from django.utils.translation import gettext_lazy as _

from ...access import ANY_WORKSPACE
from ...admin import Column, FormPage, Link, ListPage, Page, site
from ...admin.base.parts import Text
from ...conf import setting
from ...files import download
from .. import services
from ..models import Asset
from .fields import offer_workspaces, workspace_field


class AssetPage(Page):
    workspace = ANY_WORKSPACE

    def get_queryset(self) -> QuerySet[Asset]:
        assert self.decision
        assets = Asset.objects.select_related("workspace").order_by("-created_at", "pk")
        return self.decision.keep_to_workspaces(assets)


@site.page("data/files/", "assets")
class Assets(AssetPage, ListPage):
    title = menu = _("Files")
    section, order = "data", 90
    permission = "Asset.List"
    subtree = True
    search_fields = ["name"]
    columns = [
        Column(_("Name"), "name"),
        Column(_("Size"), lambda asset: filesizeformat(asset.size)),
        Column(_("Workspace"), "workspace", minor=True),
        Column(_("Uploaded"), "created_at", minor=True),
    ]
    empty_title = _("No files yet")
    empty = _("A file that is uploaded here can be downloaded only by those with access.")

    def actions(self) -> list[Link | None]:
        return [self.link("asset-upload", style="primary")]

    def row_url(self, row: Asset) -> str | None:
        below = row.tenant_id != self.tenant.pk
        if self.may("Asset.Get", subtree=below, workspace=row.workspace_id):
            return self.url("asset-download", row.pk, tenant=row.tenant_id)
        return None

    def row_actions(self, row: Asset) -> list[Link | None]:
        allowed = self.may("Asset.Delete", workspace=row.workspace_id)
        return [self.link("asset-delete", row.pk)] if allowed else []


class UploadForm(forms.Form):
    file = forms.FileField(label=_("File"), allow_empty_file=True)
    workspace_uuid = workspace_field()


@site.page("data/files/upload/", "asset-upload")
class UploadAsset(AssetPage, FormPage):
    title = _("Upload a file")
    parent = "assets"
    permission = "Asset.Create"
    form_class = UploadForm
    submit = _("Upload")
    field_names = {"name": "file"}

    def adjust_form(self, form: forms.Form) -> None:
        assert self.decision
        limit = filesizeformat(setting("MAX_UPLOAD_BYTES"))
        form.fields["file"].help_text = _("Of any type, and at most %s.") % limit
        offer_workspaces(form, self.standing, [self.decision])

    def perform(self, data: dict[str, Any]) -> Asset:
        return services.upload_asset(**self.caller, **data)

    def success_message(self, result: Asset) -> Text:
        return _("%s is uploaded.") % result


@site.page("data/files/<uuid:uuid>/", "asset-download")
class DownloadAsset(AssetPage):
    permission = "Asset.Get"

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        return download(self.object.file, self.object.name)


@site.page("data/files/<uuid:uuid>/delete/", "asset-delete")
class DeleteAsset(AssetPage, FormPage):
    title = _("Delete")
    parent = "assets"
    permission = "Asset.Delete"
    destructive = True
    submit = _("Delete file")
    success = _("The file is deleted.")

    def get_title(self) -> Text:
        return _("Delete %s") % self.object

    def consequences(self) -> list[Text]:
        return [_("The file is removed from the storage. This cannot be undone.")]

    def perform(self, data: dict[str, Any]) -> None:
        services.delete_asset(**self.caller, uuid=self.object.pk)
