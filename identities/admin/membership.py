"""The pages where viewers rename themselves or leave the tenant, which needs no permission."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from tenants.admin import FormPage, Page, Panel, register_panel, site
from tenants.admin.base.parts import Text
from tenants.core.validation import MAX_NAME_LENGTH
from tenants.errors import NotFound
from tenants.links import site_path

from .. import services
from ..models import Identity
from .people import group_badges


def own_identity(page: Page) -> Identity | None:
    return Identity.objects.with_groups().filter(account=page.actor.account_uuid).first()


def is_member(page: Page) -> bool:
    return any(way.subject_uuid == page.tenant.pk for way in page.standing.ways_inside)


@register_panel("overview", order=35)
def own_membership(page: Page) -> Panel | None:
    if not (is_member(page) and (identity := own_identity(page))):
        return None
    facts: list[tuple[Text, object]] = [
        (_("Name"), identity.name),
        (_("Groups"), group_badges(identity)),
        (_("Since"), identity.created_at),
    ]
    actions = [page.link("profile"), page.link("leave")]
    return Panel.facts(_("Your membership"), facts, actions=actions, half=True)


class OwnPage(FormPage):
    parent = "index"

    def is_offered(self) -> bool:
        return is_member(self)

    def get_object(self) -> Identity:
        if identity := own_identity(self):
            return identity
        raise NotFound(_("You are not a member of this tenant."))


class ProfileForm(forms.Form):
    name = forms.CharField(label=_("Your name here"), max_length=MAX_NAME_LENGTH, required=False)


@site.page("me/", "profile")
class Profile(OwnPage):
    title = _("Change name")
    form_class = ProfileForm
    submit = _("Save")
    success = _("Your name is saved.")

    def get_initial(self) -> dict[str, Any]:
        return {"name": self.object.name}

    def perform(self, data: dict[str, Any]) -> Identity:
        return services.update_identity(**self.caller, uuid=self.object.pk, **data)


@site.page("me/leave/", "leave")
class Leave(OwnPage):
    title = _("Leave")
    destructive = True

    def get_title(self) -> Text:
        return _("Leave %s?") % self.object.tenant

    def consequences(self) -> list[Text]:
        return [
            _("You lose your membership of %s at once.") % self.tenant,
            _("You leave every bridge that you joined from here."),
            _("To return, you need a new invitation."),
        ]

    def perform(self, data: dict[str, Any]) -> None:
        services.remove_identity(**self.caller, uuid=self.object.pk)

    def success_message(self, result: None) -> Text:
        return _("You have left %s.") % self.tenant

    def success_url(self, result: None) -> str:
        return site_path("tenantry:index")
