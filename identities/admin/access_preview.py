"""The panel that shows who would gain and who would lose access by a change."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from django import forms
from django.apps import apps
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from tenants.admin import Badge, Column, Confirmation, Panel, register_confirmation
from tenants.models import Tenant

from ..models import Identity
from ..oversight import Shift, preview_access
from ..oversight.preview import AffectedIdentities, PreviewUnavailable
from ..services import remove_identity

MAX_TENANTS = 5
FIELD = "remove_admitted"


class Line(NamedTuple):
    tenant: Tenant
    effect: Badge
    who: str
    way: str


@register_confirmation
class AccessPreview(Confirmation):
    gave_up = False

    @cached_property
    def shifts(self) -> list[Shift]:
        page = self.page
        tenants = list(islice(page.affected_tenants(), MAX_TENANTS))
        return preview_access(actor=page.actor, tenants=tenants, rehearsal=page.rehearsal())

    def panel(self) -> Panel:
        title = _("Who gains and who loses access")
        try:
            lines = [line for shift in self.shifts for line in _lines(shift)]
        except PreviewUnavailable as refusal:
            self.gave_up = True
            return Panel.text(title, refusal.detail, _("You can still make the change."))
        columns = [
            Column(_("Effect"), "effect"),
            *([Column(_("In"), "tenant")] if len(self.shifts) > 1 else []),
            Column(_("Who"), "who"),
            Column(_("Way in"), "way"),
        ]
        return Panel.table(title, columns, lines, empty=_("Nobody gains or loses a way in."))

    def fields(self) -> dict[str, forms.Field]:
        sent = self.page.request.POST
        # A form that is sent with nobody ticked needs no second rehearsal.
        if self.gave_up or ("shifts" not in vars(self) and FIELD not in sent):
            return {}
        if not (choices := list(self._choices())):
            return {}
        hint = _("They were let in from outside, and stay unless you tick them.")
        if any(shift.more_admitted for shift in self.shifts):
            hint = f"{hint} {_('There are more, whom the access list marks.')}"
        field = forms.MultipleChoiceField(
            label=_("Also remove these people"),
            choices=choices,
            required=False,
            widget=forms.CheckboxSelectMultiple,
            help_text=hint,
        )
        return {FIELD: field}

    @contextmanager
    def around(self, data: dict[str, Any]) -> Iterator[None]:
        # First, because the change may close the viewer's own way in.
        if ticked := data.get(FIELD):
            for person in {person for shift in self.shifts for person in shift.admitted}:
                if str(person.pk) in ticked:
                    remove_identity(actor=self.page.actor, tenant=person.tenant, uuid=person.pk)
        yield

    def _choices(self) -> Iterator[tuple[str, str]]:
        for shift in self.shifts:
            for person in shift.admitted:
                names = {"person": person.email or person, "tenant": person.tenant}
                yield str(person.pk), _("%(person)s, in %(tenant)s") % names


def _lines(shift: Shift) -> Iterator[Line]:
    for affected in shift.gained:
        yield Line(shift.tenant, Badge(_("Gains"), "good"), _names(affected), affected.path)
    for affected in shift.lost:
        yield Line(shift.tenant, Badge(_("Loses"), "danger"), _names(affected), affected.path)
    if shift.ended:
        things = ", ".join(_counted(label, count) for label, count in shift.ended.items())
        yield Line(shift.tenant, Badge(_("Ends"), "warning"), things, _("Made by those who go"))


def _names(affected: AffectedIdentities) -> str:
    names = []
    for identity in affected.named:
        name = identity.email or str(identity)
        names.append(
            _("%s (has another way in)") % name if identity.pk in affected.unaffected else name
        )
    if count := affected.unnamed:
        names.append(_("and %d more") % count if names else _count_identities(affected.kind, count))
    return ", ".join(names)


def _count_identities(kind: str, count: int) -> str:
    if kind == Identity.Kind.SERVICE:
        return ngettext("%d service", "%d services", count) % count
    return ngettext("%d person", "%d people", count) % count


def _counted(label: str, count: int) -> str:
    options = apps.get_model(label)._meta
    if options.model is Identity:
        return _count_identities(Identity.Kind.SERVICE, count)
    return f"{count} {options.verbose_name if count == 1 else options.verbose_name_plural}"
