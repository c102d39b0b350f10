"""The pages where people link their own account to an identity provider."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.translation import gettext_lazy as _

from tenants.admin import Column, FormPage, Page, Panel, register_panel, site
from tenants.admin.base.parts import Text
from tenants.errors import NotFound
from tenants.models import Tenant

from .. import services
from ..middleware import sign_in_is_installed
from ..models import ExternalAccount, ExternalMember, Provider
from ..services.accounts import require_local_account
from ..statements import merging

MAX_SHOWN = 20


@register_panel("account", order=30)
def _providers(page: Page) -> Panel | None:
    actor = page.actor
    if actor.issuer:
        names = {
            "provider": Provider.objects.filter(issuer=actor.issuer).first(),
            "tenant": Tenant.objects.get(pk=str(actor.bound_tenant_uuid)),
        }
        text = _("You signed in through %(provider)s, for %(tenant)s. For another, sign in again.")
        return Panel.text(_("Identity provider"), text % names)
    if not sign_in_is_installed():
        return None
    own = ExternalAccount.objects.filter(account=actor.account_uuid).select_related("provider")
    links = {link.provider: link for link in own.order_by("provider__name__folded")[:MAX_SHOWN]}
    listed = (
        Provider.objects.for_sign_in().filter(is_listed=True).order_by("name__folded")[:MAX_SHOWN]
    )
    if not (providers := list(dict.fromkeys([*links, *listed]))):
        return None

    def linked_as(provider: Provider) -> Text:
        link = links.get(provider)
        return merging.address(link)[0] or link.subject if link else _("Not linked")

    return Panel.table(
        _("Identity providers"),
        [Column(_("Provider"), "name"), Column(_("Your user there"), linked_as)],
        providers,
        row_actions=lambda row: [
            page.link("account-unlink", links[row].pk)
            if row in links
            else page.link("account-link", row.slug)
        ],
        note=_("Link a provider to have its tenants in this account."),
    )


@site.page("account/providers/<slug:slug>/link/", "account-link")
class LinkAccount(FormPage):
    in_tenant = False
    title = _("Link")
    parent = "account"
    submit = _("Continue to the provider")

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        """A link is another way into the account, so it asks for the password again."""
        self.enter()
        require_local_account(self.actor)
        self.get_object()  # a project without allauth gets no further
        from allauth.account.decorators import reauthentication_required

        from ..oidc import move_to_base_host

        dispatch = reauthentication_required(super().dispatch)
        return move_to_base_host(request) or dispatch(request, *args, **kwargs)

    def get_object(self) -> Provider:
        providers = Provider.objects.for_sign_in().filter(slug=self.kwargs["slug"])
        if sign_in_is_installed() and (provider := providers.first()):
            return provider
        raise NotFound(_("There is no such way to sign in."))

    def get_title(self) -> str:
        return _("Link %s") % self.object

    def consequences(self) -> list[Text]:
        return [
            _("You sign in at %s, and that user is joined to this account.") % self.object,
            _("Your password then also opens the tenants that you have there."),
            _("Signing in through the provider opens only the tenant that it names."),
        ]

    def perform(self, data: dict[str, Any]) -> HttpResponseBase:
        from ..oidc import SignIn

        return SignIn(self.request, self.object).start(linking=self.actor)

    def done(self, result: HttpResponseBase) -> HttpResponseBase:
        return result


@site.page("account/providers/<uuid:uuid>/unlink/", "account-unlink")
class UnlinkAccount(FormPage):
    in_tenant = False
    title = _("Unlink")
    parent = "account"
    destructive = True
    success = _("Your account is unlinked.")

    def get_queryset(self) -> QuerySet[ExternalAccount]:
        return require_local_account(self.actor).external_accounts.select_related("provider")

    def get_title(self) -> str:
        return _("Unlink %s") % self.object.provider

    def consequences(self) -> list[Text]:
        return [
            _("Signing in through %s leads to a separate account.") % self.object.provider,
            _("That account takes over the memberships that the provider gave you."),
            _("Your sessions and tokens that came through the provider end."),
        ]

    def perform(self, data: dict[str, Any]) -> None:
        services.unlink_account(actor=self.actor, uuid=self.object.pk)


@register_panel("identity")
@register_panel("identity-remove")
def _provider_note(page: Page) -> Panel | None:
    members = ExternalMember.objects.filter(identity_uuid=page.object.pk)
    if (member := members.select_related("place__provider").first()) is None:
        return None
    text = _(
        "%(provider)s speaks for this identity, and knows it as “%(subject)s”. Its roles there set "
        "its groups here. If you remove it only here, its next sign-in brings it back."
    )
    names = {"provider": member.place.provider, "subject": member.subject}
    return Panel.text(_("Identity provider"), text % names)
