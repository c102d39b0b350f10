"""The branding form, and the stylesheet that applies the branding to the admin."""

from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.utils.translation import gettext_lazy as _

from ...access import actor_of, standing
from ...admin import FormPage, Page, register_sentences, site
from ...core.mail import Letterhead
from ...isolation import Scope, tenant_scope
from ..logos import MAX_LOGO_BYTES
from ..models import Branding
from ..services import update_branding

register_sentences({"TenantBrandingUpdatedEvent": _("{actor} changed the branding: {changed}.")})


class BrandingForm(forms.Form):
    colour = forms.CharField(
        label=_("Colour"),
        widget=forms.ColorInput,
        required=False,
        help_text=_("For buttons and links. It is made lighter or darker where text needs that."),
    )
    logo = forms.FileField(
        label=_("Logo"),
        required=False,
        widget=forms.FileInput({"accept": "image/png,image/jpeg"}),
        help_text=_("A PNG or JPEG file of up to 512 KB. It is shown on white."),
    )
    remove_logo = forms.BooleanField(label=_("Remove the present logo"), required=False)
    remove_colour = forms.BooleanField(label=_("Go back to the standard colour"), required=False)


@site.page("branding/", "branding")
class EditBranding(FormPage):
    title = menu = _("Branding")
    intro = _("How this tenant looks in these pages and in the mail that it sends.")
    section, order = "settings", 71
    permission = "Tenant.Brand"
    form_class = BrandingForm
    submit = _("Save")
    success = _("The branding was saved.")

    @cached_property
    def branding(self) -> Branding:
        return Branding.current()

    def get_initial(self) -> dict[str, object]:
        return {"colour": self.branding.colour or Letterhead.accent}

    def adjust_form(self, form: forms.Form) -> None:
        if not self.branding.logo_key:
            del form.fields["remove_logo"]
        if not self.branding.colour:
            del form.fields["remove_colour"]

    def perform(self, data: dict[str, Any]) -> Branding:
        # A colour input always sends a value, even when nobody chose one.
        colour = data["colour"] if "colour" in self.form.changed_data else None
        logo = data["logo"].read(MAX_LOGO_BYTES + 1) if data["logo"] else None
        return update_branding(
            **self.caller,
            colour="" if data.get("remove_colour") else colour,
            logo=logo or (b"" if data.get("remove_logo") else None),
        )

    def success_url(self, result: Branding) -> str:
        return self.url("branding")


@site.page("branding.css", "stylesheet")
class Stylesheet(Page):
    """Every page of a tenant links to it, so an outsider gets it empty instead of an error."""

    def enter(self) -> Scope | None:
        self.standing = standing(actor_of(self.request), self.request.tenant_uuid)  # type: ignore[attr-defined]
        tenant = self.standing.tenant
        return tenant_scope(tenant) if tenant and self.standing.open_ways else None

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        rules = []
        tenant = self.standing.tenant
        if tenant and self.standing.open_ways:
            branding = Branding.current()
            if branding.colour:
                rules.append(f":root {{ --accent: {branding.colour}; }}")
            if branding.logo_key and not tenant.is_deleted:
                rules.append(_LOGO % branding.logo_path)
        return HttpResponse("\n".join(rules), "text/css; charset=utf-8")


_LOGO = """\
.sidebar .brand img {
  content: url("%s");
  width: auto; height: 2.25rem; padding: 3px 5px; border-radius: 6px; background: #fff;
}
.sidebar .brand span { position: absolute; clip-path: inset(50%%); }"""
