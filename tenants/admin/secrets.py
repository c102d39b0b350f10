"""A tenant's secrets: listing, setting, revealing and removing them."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.decorators import method_decorator
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_post_parameters, sensitive_variables

from .. import services
from ..errors import Duplicate
from ..models import Secret
from ..models.secrets import MAX_KEY_LENGTH
from .base.forms import FormPage
from .base.lists import ListPage
from .base.parts import Code, Column, Link, Text
from .sites import site


@site.page("settings/secrets/", "secrets")
class Secrets(ListPage):
    title = menu = _("Secrets")
    intro = _("Values are stored encrypted. The log shows each time that someone reveals one.")
    section = "settings"
    order = 20
    permission = "Secret.List"
    subtree = True
    columns = [
        Column(_("Key"), lambda secret: Code(secret.key)),
        Column(_("Last set"), "updated_at"),
        Column(_("Created"), "created_at", minor=True),
    ]
    search_fields = ["key"]
    empty = _("Keep here what the application needs and nobody should see, such as an API key.")

    def get_queryset(self) -> QuerySet[Secret]:
        return Secret.objects.defer("value").order_by("key", "pk")

    def actions(self) -> Iterable[Link | None]:
        return [self.link("secret-new", style="primary")]

    def row_actions(self, row: Secret) -> Iterable[Link | None]:
        return [self.link(f"secret-{step}", row.pk) for step in ("reveal", "replace", "remove")]


class SecretPage(FormPage):
    parent = "secrets"

    @method_decorator(sensitive_post_parameters())
    @sensitive_variables()
    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        return super().dispatch(request, *args, **kwargs)

    def get_queryset(self) -> QuerySet[Secret]:
        return Secret.objects.defer("value")

    def get_title(self) -> Text:
        return f"{self.title}: {self.object}" if self.kwargs else self.title


class _NeverFilled(forms.Textarea):
    """Not even when the form comes back with an error."""

    def format_value(self, value: Any) -> None:
        return None


class ValueForm(forms.Form):
    value = forms.CharField(
        label=_("Value"),
        strip=False,
        widget=_NeverFilled({"rows": 4, "autocomplete": "off", "spellcheck": "false"}),
        help_text=_("Kept exactly as typed, spaces and line breaks included."),
    )

    def clean_value(self) -> str:
        # A browser sends every line break as CR LF.
        return str(self.cleaned_data["value"]).replace("\r\n", "\n")


class NewSecretForm(ValueForm):
    key = forms.CharField(label=_("Key"), max_length=MAX_KEY_LENGTH)
    field_order = ["key"]


@site.page("settings/secrets/<uuid:uuid>/replace/", "secret-replace")
class ReplaceSecret(SecretPage):
    title = _("Replace")
    permission = "Secret.Set"
    form_class: type[forms.Form] = ValueForm
    success = _("The secret is saved.")
    field_names = {"secret_value": "value"}

    def consequences(self) -> Iterable[Text]:
        return [_("The present value is lost.")]

    def perform(self, data: dict[str, Any]) -> Secret:
        return services.set_secret(**self.caller, key=self.object.key, **data)


@site.page("settings/secrets/new/", "secret-new")
class NewSecret(ReplaceSecret):
    title = _("New secret")
    form_class = NewSecretForm
    submit = _("Save")

    def consequences(self) -> Iterable[Text]:
        return ()

    def perform(self, data: dict[str, Any]) -> Secret:
        if Secret.objects.filter(key=data["key"]).exists():
            raise Duplicate(_("There is such a secret already. Replace that one."), field="key")
        return services.set_secret(**self.caller, **data)


@site.page("settings/secrets/<uuid:uuid>/reveal/", "secret-reveal")
class RevealSecret(SecretPage):
    title = _("Reveal")
    permission = "Secret.Reveal"
    one_click = True

    def consequences(self) -> Iterable[Text]:
        return [_("The value is shown to you, and the log says so.")]

    def perform(self, data: dict[str, Any]) -> str:
        return services.reveal_secret(**self.caller, key=self.object.key)

    def done(self, result: str) -> HttpResponseBase:
        note = _("The log shows that you revealed it.")
        return self.show_secret(self.object.key, result, note, once=False)


@site.page("settings/secrets/<uuid:uuid>/remove/", "secret-remove")
class RemoveSecret(SecretPage):
    title = _("Remove")
    permission = "Secret.Delete"
    destructive = True
    success = _("The secret is removed.")

    def consequences(self) -> Iterable[Text]:
        return [_("The value is lost, and whatever reads “%s” stops working.") % self.object]

    def perform(self, data: dict[str, Any]) -> None:
        services.remove_secret(**self.caller, key=self.object.key)
