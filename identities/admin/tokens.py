"""The pages for service identities and their tokens, and for the viewer's personal tokens."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django import forms
from django.db.models import F, QuerySet
from django.http.response import HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from tenants.admin import (
    Badge,
    Column,
    ExpiryField,
    FormPage,
    Link,
    ListPage,
    Page,
    Panel,
    register_panel,
    site,
)
from tenants.admin.base.parts import Text
from tenants.core.validation import MAX_NAME_LENGTH

from .. import services
from ..models import Identity, PersonalToken, ServiceToken, Token
from ..services.tokens import MAX_TOKENS, personal_tokens
from .fields import GroupsField, default_groups
from .people import IdentityList, group_badges


def _name(token: Token) -> Text:
    return token.name or _("Unnamed token")


def _expiry(token: Token) -> Badge | datetime | Text:
    if token.expires_at and token.expires_at <= timezone.now():
        return Badge(_("Expired"), "danger")
    return token.expires_at or _("Never")


TOKEN_COLUMNS = [
    Column(_("Name"), _name),
    Column(_("Created"), "created_at", minor=True),
    Column(_("Expires"), _expiry),
    Column(_("Last used"), "last_used_at", minor=True),
]


class TokenForm(forms.Form):
    name = forms.CharField(
        label=_("Name"), max_length=MAX_NAME_LENGTH, help_text=_("What will use it.")
    )
    expires_at = ExpiryField()


class IssueToken(FormPage):
    title = _("New token")
    form_class = TokenForm
    submit = _("Issue token")

    def done(self, result: Token) -> HttpResponseBase:
        note = _("Send it in the header “Authorization: Bearer”, followed by the token.")
        return self.show_secret(_name(result), result.token, note)


class RevokeToken(FormPage):
    title = _("Revoke")
    destructive = True
    success = _("The token is revoked.")

    def get_title(self) -> Text:
        return _("Revoke %s?") % _name(self.object)

    def consequences(self) -> list[Text]:
        return [_("The next request that uses it is refused. This cannot be undone.")]


@site.page("services/", "services")
class Services(IdentityList):
    title = menu = _("Services")
    intro = _("Programs that call the API with a token, as members of this tenant alone.")
    order = 40
    search_fields = ["name"]
    columns = [
        Column(_("Name"), "name"),
        Column(_("Groups"), group_badges),
        Column(_("Created"), "created_at", minor=True),
    ]
    empty_title = _("No services yet")
    empty = _("Give each program a service of its own, so that you can revoke it alone.")

    def get_queryset(self) -> QuerySet[Identity]:
        return Identity.objects.with_groups().filter(account=None).order_by("name__folded", "pk")

    def actions(self) -> list[Link | None]:
        return [self.link("service-new", style="primary")]


class ServiceForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=MAX_NAME_LENGTH)
    groups = GroupsField(initial=default_groups)


@site.page("services/new/", "service-new")
class NewService(FormPage):
    title = _("New service")
    parent = "services"
    permission = "Identity.Create"
    form_class = ServiceForm
    submit = _("Create")
    success = _("The service is created. It needs a token to call the API.")

    def perform(self, data: dict[str, Any]) -> Identity:
        return services.create_service_identity(**self.caller, **data)

    def success_url(self, result: Identity) -> str:
        detail = self.link("identity", result.pk)
        return detail.url if detail else super().success_url(result)


@register_panel("identity", order=20)
def service_tokens(page: Page) -> Panel | None:
    service = page.object
    if service.account_id or not page.may("Token.List"):
        return None
    # No more than this many are in date, and they come first.
    tokens = service.tokens.order_by(F("expires_at").desc(nulls_first=True))[:MAX_TOKENS]
    return Panel.table(
        _("Tokens"),
        TOKEN_COLUMNS,
        tokens,
        row_actions=lambda token: [page.link("service-token-revoke", service.pk, token.pk)],
        actions=[page.link("service-token-new", service.pk, style="primary")],
        empty=_("This service has no token, so it cannot call the API."),
    )


@site.page("services/<uuid:service>/tokens/new/", "service-token-new")
class IssueServiceToken(IssueToken):
    parent = "identity"
    permission = "Token.Create"

    def get_queryset(self) -> QuerySet[Identity]:
        return Identity.objects.filter(account=None)

    def get_title(self) -> Text:
        return _("New token for %s") % self.object

    def parent_args(self) -> list[UUID]:
        return [self.kwargs["service"]]

    def perform(self, data: dict[str, Any]) -> Token:
        return services.issue_service_token(**self.caller, identity_uuid=self.object.pk, **data)


@site.page("services/<uuid:service>/tokens/<uuid:uuid>/revoke/", "service-token-revoke")
class RevokeServiceToken(RevokeToken):
    parent = "identity"
    permission = "Token.Delete"

    def get_queryset(self) -> QuerySet[ServiceToken]:
        return ServiceToken.objects.filter(identity=self.kwargs["service"])

    def parent_args(self) -> list[UUID]:
        return [self.kwargs["service"]]

    def perform(self, data: dict[str, Any]) -> None:
        token = self.object
        services.revoke_service_token(**self.caller, identity_uuid=token.identity_id, uuid=token.pk)


@site.page("account/tokens/", "my-tokens")
class MyTokens(ListPage):
    in_tenant = False
    title = menu = _("Personal tokens")
    intro = _("A personal token calls the API as you, in every tenant that you can enter.")
    section, order = "account", 20
    columns = TOKEN_COLUMNS
    empty_title = _("No tokens yet")
    empty = _("For a program that should outlast your membership, create a service in the tenant.")

    def get_queryset(self) -> QuerySet[PersonalToken]:
        return personal_tokens(self.actor).order_by("-created_at")

    def actions(self) -> list[Link | None]:
        return [self.link("my-token-new", style="primary")]

    def row_actions(self, row: Token) -> list[Link | None]:
        return [self.link("my-token-revoke", row.pk)]


@site.page("account/tokens/new/", "my-token-new")
class IssueMyToken(IssueToken):
    in_tenant = False
    parent = "my-tokens"

    def perform(self, data: dict[str, Any]) -> Token:
        return services.issue_personal_token(actor=self.actor, **data)


@site.page("account/tokens/<uuid:uuid>/revoke/", "my-token-revoke")
class RevokeMyToken(RevokeToken):
    in_tenant = False
    parent = "my-tokens"

    def get_queryset(self) -> QuerySet[PersonalToken]:
        return personal_tokens(self.actor)

    def perform(self, data: dict[str, Any]) -> None:
        services.revoke_personal_token(actor=self.actor, uuid=self.object.pk)
