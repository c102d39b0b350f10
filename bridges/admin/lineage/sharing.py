"""The pages "Share to bridge" and "Bring back", which copy one record or several."""

from functools import cached_property
from typing import Any
from uuid import UUID, uuid4, uuid5

from django import forms
from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from tenants.access import ANY_WORKSPACE, Rule, Standing, standings
from tenants.admin import FormPage, site
from tenants.admin.base.parts import Text
from tenants.admin.model_admin.record_pages import RecordLink
from tenants.aggregates.access import authorize_record
from tenants.aggregates.admin.fields import visible_workspaces
from tenants.aggregates.admin.records import OneRecordPage
from tenants.aggregates.models import Aggregate, AggregateModel
from tenants.aggregates.models.base import STREAM_FIELDS
from tenants.errors import Invalid, TooLarge
from tenants.isolation import unscoped
from tenants.models import Workspace
from tenants.models.folding import fold
from tenants.models.tree import by_display_name
from tenants.services.records import has_workspace
from tenants.services.workspaces import MAX_WORKSPACES

from ...lineage import services
from ...models import IdentityInvitation, Stakeholder

MAX_AT_ONCE = 50
MAX_DESTINATIONS = 200
MAX_LISTED = 2 * MAX_WORKSPACES  # of all destinations together
_BOOKKEEPING = {*STREAM_FIELDS, "created_at", "updated_at", "workspace"}


class CopyForm(forms.Form):
    destination = forms.ChoiceField()
    history = forms.BooleanField(label=_("Include the history"), required=False, initial=True)
    # Sending the form twice makes one copy, and it is of the versions that the page described.
    attempt = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)
    versions = forms.CharField(widget=forms.HiddenInput)


class CopyRecordPage(OneRecordPage, FormPage):
    action = "Share"
    form_class = CopyForm
    record_link = RecordLink(AggregateModel, action, key="uuid", at_once=MAX_AT_ONCE)
    heading: Text
    destination_label: Text
    no_destination: Text

    def candidates(self) -> QuerySet[Stakeholder, UUID]:
        """A queryset of the UUIDs of the tenants on the other side."""
        raise NotImplementedError

    def copy_to(self, destination: UUID, **options: Any) -> AggregateModel:
        raise NotImplementedError

    @cached_property
    def records(self) -> list[AggregateModel]:
        also = list(dict.fromkeys(self.request.GET.getlist("also")))
        if len(also) >= MAX_AT_ONCE:
            raise TooLarge(_("This action takes at most %d records at once.") % MAX_AT_ONCE)
        try:
            uuids = [uuid for uuid in map(UUID, also) if uuid != self.object.uuid]
        except ValueError:
            raise Invalid(_("This link does not name a record.")) from None
        return [self.object, *(authorize_record(self.standing, self.action, u)[0] for u in uuids)]

    @cached_property
    def destinations(self) -> dict[UUID, Standing]:
        found = standings([self.actor], self.candidates()[:MAX_DESTINATIONS])
        return {each.tenant_uuid: each for each in found if each.tenant and each.tenant.is_active}

    @cached_property
    def choices(self) -> list[tuple[str, str]]:
        """Each tenant in which the viewer may create the copy, and each such workspace."""
        create, choices, workspaces = f"{self.object.aggregate_domain}.Create", [], Q(pk__in=[])
        for there in self.destinations.values():
            decision = there.decide(create, workspace=ANY_WORKSPACE)
            if decision and decision.workspace_uuids is None:
                choices.append((str(there.tenant_uuid), str(there.tenant)))
            if has_workspace(type(self.object)):
                workspaces |= visible_workspaces(there, [decision])
        with unscoped(reason="the workspaces that the viewer may name in several destinations"):
            for each in Workspace.objects.filter(workspaces).order_by("name__folded")[:MAX_LISTED]:
                owner = self.destinations[each.tenant_id].tenant
                choices.append((f"{each.tenant_id}/{each.pk}", f"{owner} / {each.name}"))
        return sorted(choices, key=lambda choice: fold(choice[1]))

    def get_title(self) -> Text:
        if len(self.records) > 1:
            return self.heading % (_("%d records") % len(self.records))
        return self.heading % self.name_of(self.object)

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        return super().get(request, **kwargs) if self.choices else self._render_no_destination()

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        return super().post(request, **kwargs) if self.choices else self._render_no_destination()

    def _render_no_destination(self) -> HttpResponseBase:
        reason = self.no_destination % {"domain": self.object.aggregate_domain}
        return self.render("tenantry/page.html", status=409, intro=reason)

    def get_initial(self) -> dict[str, object]:
        return {"versions": " ".join(str(record.version) for record in self.records)}

    def adjust_form(self, form: Any) -> None:
        field, choices = form.fields["destination"], self.choices
        field.label = self.destination_label
        # With more than one, nothing is chosen in advance: a copy cannot be called back.
        field.choices = choices if len(choices) == 1 else [("", _("Choose…")), *choices]
        if form.is_bound:
            # Shown again after a refusal, the page describes the versions of now.
            self.versions_seen = form.data.get("versions", "").split()
            form.data = form.data.copy()
            form.data["versions"] = form.initial["versions"]
        if self.earlier_versions:
            form.fields["history"].help_text = _("Untick it to copy only the present state.")

    @property
    def earlier_versions(self) -> int:
        return sum(max(record.version - 1, 0) for record in self.records)

    def consequences(self) -> list[Text | None]:  # type: ignore[override]
        several = ", ".join(map(self.name_of, self.records)) if len(self.records) > 1 else ""
        old_versions = ngettext(
            "With the history, %d old version is shared too, with anything since removed.",
            "With the history, %d old versions are shared too, with anything since removed.",
            self.earlier_versions,
        )
        return [
            _("These are copied: %s.") % several if several else None,
            _("Whoever may read %s records there can read the copy.")
            % self.object.aggregate_domain,
            old_versions % self.earlier_versions if self.earlier_versions else None,
            _("These stay behind: %s.") % private if (private := self._private_fields()) else None,
            _("The copy cannot be recalled, and later edits do not cross either way."),
        ]

    def _private_fields(self) -> str:
        record = self.object
        if isinstance(record, Aggregate):
            return ""
        skipped = _BOOKKEEPING | {field.name for field in record.shared_columns()}
        fields = (*record._meta.fields, *record._meta.many_to_many)
        return ", ".join(str(field.verbose_name) for field in fields if field.name not in skipped)

    def perform(self, data: dict[str, Any]) -> list[AggregateModel]:
        destination, _slash, workspace = data["destination"].partition("/")
        versions = self.versions_seen
        if len(versions) != len(self.records) or not all(
            v.isdecimal() and len(v) < 11 for v in versions
        ):
            raise Invalid(_("This form is out of date. Open the page again."))
        with transaction.atomic():
            return [
                self.copy_to(
                    UUID(destination),
                    actor=self.actor,
                    uuid=record.uuid,
                    destination_uuid=uuid5(data["attempt"], str(record.uuid)),
                    history=data["history"],
                    workspace_uuid=UUID(workspace) if workspace else None,
                    expected_version=int(version),
                )
                for record, version in zip(self.records, versions, strict=True)
            ]

    def success_message(self, result: list[AggregateModel]) -> Text:
        values = {"count": len(result), "there": self.destinations[result[0].tenant_id].tenant}
        message = ngettext(
            "The record is copied to %(there)s.",
            "%(count)d records are copied to %(there)s.",
            len(result),
        )
        return message % values


@site.page("data/records/<uuid:uuid>/share/", "aggregate-share")
class ShareToBridge(CopyRecordPage):
    title = submit = _("Share to bridge")
    heading = _("Share %s to a bridge")
    destination_label = _("Bridge")
    no_destination = _(
        "There is no bridge to share this to. You must be in one with this tenant as your home, "
        "and hold %(domain)s.Create there."
    )

    def is_offered(self) -> bool:
        # Only a member can have this tenant as a home.
        insider = self.standing.is_system or self.standing.way_by(Rule.MEMBER)
        if not (insider and self.actor.is_person and super().is_offered()):
            return False
        # Elsewhere the page says how to get a destination. Few bridges ever have one.
        return not self.tenant.is_bridge or self._has_outer_bridge()

    def _has_outer_bridge(self) -> bool:
        """Asked once a request, however many links there are."""
        request: Any = self.request
        if not hasattr(request, "_has_outer_bridge"):
            request._has_outer_bridge = self.candidates().exists()
        return bool(request._has_outer_bridge)

    def candidates(self) -> QuerySet[Stakeholder, UUID]:
        joined = Stakeholder.objects.joined().filter(tenant=self.tenant)
        if not self.standing.is_system:
            places = IdentityInvitation.objects.having_status(IdentityInvitation.Status.JOINED)
            own = places.filter(account=self.actor.account_uuid, home=self.tenant)
            joined = joined.filter(bridge__in=own.values("bridge"))
        return joined.order_by(*by_display_name("bridge")).values_list("bridge", flat=True)

    def copy_to(self, destination: UUID, **options: Any) -> AggregateModel:
        return services.import_aggregate(tenant=self.tenant, bridge=destination, **options)


@site.page("data/records/<uuid:uuid>/bring-back/", "aggregate-bring-back")
class BringBack(CopyRecordPage):
    title = submit = _("Bring back")
    heading = _("Bring back %s")
    destination_label = _("Into")
    no_destination = _("To bring this back, you need %(domain)s.Create in your home tenant.")

    def applies(self) -> bool:
        return self.tenant.is_bridge

    def candidates(self) -> QuerySet[Stakeholder, UUID]:
        joined = Stakeholder.objects.joined().filter(bridge=self.tenant)
        if not self.standing.is_system:
            joined = joined.filter(tenant=services.home_in(self.standing))
        return joined.order_by(*by_display_name("tenant")).values_list("tenant", flat=True)

    def copy_to(self, destination: UUID, **options: Any) -> AggregateModel:
        return services.reimport_aggregate(bridge=self.tenant, tenant=destination, **options)
