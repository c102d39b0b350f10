"""Suspending, moving, deleting and restoring."""

from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django import forms
from django.utils.translation import gettext_lazy as _

from .. import services
from ..access import reachable_tenants
from ..conf import setting
from ..links import site_path
from ..models import Closure, Tenant
from ..services.lifecycle import MAX_REASON_LENGTH
from .base.forms import FormPage
from .base.parts import Text
from .base.tenant_pages import ParentField, SubTenantPage
from .sites import site


class ReasonForm(forms.Form):
    reason = forms.CharField(
        label=_("Reason"),
        required=False,
        max_length=MAX_REASON_LENGTH,
        help_text=_("Optional. It goes into the tenant's log."),
    )


class DeletionForm(ReasonForm):
    confirm = forms.CharField(label=_("Type the tenant's name to confirm"))
    field_order = ["confirm"]


class Step(FormPage):
    """A change to `self.object`, a tenant. `heading` and `success` have a place for its name."""

    heading: Text

    @property
    def caller(self) -> dict[str, Any]:
        return {"actor": self.actor, "tenant": self.object}

    def get_title(self) -> Text:
        return str(self.heading) % self.object

    def success_message(self, result: Any) -> Text:
        return str(self.success) % self.object


class StepFromAbove(SubTenantPage, Step):
    parent = "sub-tenant"

    def parent_args(self) -> Iterable[UUID]:
        return [self.object.pk]


@site.page("sub-tenants/<uuid:uuid>/suspend/", "sub-tenant-suspend")
class Suspend(StepFromAbove):
    title, heading, success = _("Suspend"), _("Suspend %s"), _("%s is suspended.")
    needs = "Tenant.Suspend"
    form_class = ReasonForm
    destructive = True

    def consequences(self) -> Iterable[Text]:
        return [
            _("Its own people, tokens and delegates are shut out at once, of its bridges too."),
            _("Its data is kept, and its sub-tenants carry on."),
            _("You can resume it at any time."),
        ]

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.suspend_tenant(**self.caller, **data)


@site.page("sub-tenants/<uuid:uuid>/resume/", "sub-tenant-resume")
class Resume(StepFromAbove):
    title, heading, success = _("Resume"), _("Resume %s"), _("%s is active again.")
    needs = "Tenant.Resume"
    one_click = True

    def consequences(self) -> Iterable[Text]:
        return [_("Its people, tokens and delegates get back in.")]

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.resume_tenant(**self.caller)


@site.page("sub-tenants/<uuid:uuid>/restore/", "sub-tenant-restore")
class Restore(StepFromAbove):
    title, heading, success = _("Restore"), _("Restore %s"), _("%s is restored.")
    needs = "Tenant.Restore"

    def consequences(self) -> Iterable[Text]:
        return [
            _("Its data and its people come back, with the status that it had."),
            _("Its trust and its places in bridges do not. They can be set up again."),
        ]

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.restore_tenant(**self.caller)


@site.page("sub-tenants/<uuid:uuid>/move/", "sub-tenant-move")
class Move(StepFromAbove):
    title, heading, success = _("Move"), _("Move %s"), _("%s has moved.")
    needs = "Tenant.Move"

    def adjust_form(self, form: forms.BaseForm) -> None:
        subtree = Closure.objects.filter(ancestor=self.object).values("descendant")
        places = reachable_tenants(self.actor, "Tenant.Create").exclude(pk__in=subtree)
        form.fields["parent"] = ParentField(places, label=_("New parent"))

    def consequences(self) -> Iterable[Text]:
        return [
            _("Its sub-tenants move with it."),
            _("Services, tokens, webhooks and invitations that former ancestors made in it end."),
        ]

    def affected_tenants(self) -> Iterable[Tenant]:
        return [self.object]

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.move_tenant(**self.caller, parent=data["parent"])

    def success_url(self, result: Tenant) -> str:
        still_below = self.sub_tenants().filter(pk=result.pk).exists()
        return super().success_url(result) if still_below else self.url("sub-tenants")


class Deletion(Step):
    heading, success = _("Delete %s"), _("%s is deleted.")
    form_class = DeletionForm
    destructive = True

    def adjust_form(self, form: forms.BaseForm) -> None:
        if self.object.name != self.object.display_name:
            hint = _("Its name is “%s”. Others may share its display name, so that will not do.")
            form.fields["confirm"].help_text = hint % self.object.name

    def consequences(self) -> Iterable[Text]:
        if self.object.children.exclude(status=Tenant.Status.DELETED).exists():
            yield _("It still has sub-tenants, which must be moved or deleted first.")
        yield _("Its people and tokens are shut out at once.")
        yield _("Its trust ends in both directions, and it leaves its bridges, for good.")
        days = setting("RETENTION_DAYS")
        yield _("For %d days it can be restored from above. Then its data is removed.") % days

    def perform(self, data: dict[str, Any]) -> Tenant:
        return services.delete_tenant(**self.caller, **data)


@site.page("sub-tenants/<uuid:uuid>/delete/", "sub-tenant-delete")
class DeleteFromAbove(StepFromAbove, Deletion):
    title = _("Delete")
    needs = "Tenant.Delete"


@site.page("settings/delete/", "tenant-delete")
class DeleteOwn(Deletion):
    title = _("Delete this tenant")
    parent = "settings"
    permission = "Tenant.Delete"

    def applies(self) -> bool:
        return not (self.tenant.is_system or self.tenant.is_deleted)

    def get_object(self) -> Tenant:
        return self.tenant

    def success_url(self, result: Tenant) -> str:
        return site_path("tenantry:index")
