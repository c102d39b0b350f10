"""The pages that list who can reach the tenant, and explain why."""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django import forms
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.translation import gettext_lazy as _

from tenants.access import Decision, Rule, Way, registered_permissions
from tenants.admin import Badge, Code, Column, Filter, Link, ListPage, Page, Panel, site
from tenants.admin.base.extensions import rule_words
from tenants.admin.base.parts import Text
from tenants.core.validation import MAX_EMAIL_LENGTH
from tenants.errors import Invalid

from ..oversight import Entry, Explanation, explain_access
from ..oversight.explanation import knows_tenant
from ..oversight.listing import AccessList, list_access

_TONES = {Rule.SYSTEM: "warning", Rule.ANCESTOR: "info", Rule.TRUST: "trust"}
_ADMITTED, _LIMITED = "admitted", "limited"


def _rule(rule: Rule | None) -> Badge | None:
    return Badge(rule_words[rule].role, _TONES.get(rule, "")) if rule else None


def _way_in(entry: Entry) -> list[Text | Badge]:
    marks = []
    if entry.admitted_from:
        text = _("Let in by %s") if entry.identity.account_id else _("Made by %s, and ends with it")
        marks.append(Badge(text % entry.admitted_from.name, "warning"))
    if entry.limited:
        marks.append(Badge(_("No business data")))
    return [entry.path, *marks]


@site.page("access/", "access")
class Access(ListPage):
    title = menu = _("Who has access")
    intro = _("Everyone who can reach this tenant at this moment, once for each way in.")
    section, order = "people", 70
    permission = "Access.List"
    search_fields = ["name"]
    columns = [
        Column(_("Who"), lambda row: row.identity.email or _("%s (service)") % row.identity),
        Column(_("Rule"), lambda row: _rule(row.way.rule), minor=True),
        Column(_("Way in"), _way_in),
        Column(_("Groups"), lambda row: [Badge(name) for name in row.groups], minor=True),
    ]
    empty_title = _("Nobody can reach this tenant")

    def get_filters(self) -> Sequence[Filter]:
        shown = [
            (_ADMITTED, _("Only those let in by an outsider")),
            (_LIMITED, _("Also ancestors above a barrier")),
        ]
        return [
            Filter("rule", _("Rule"), [(rule, rule_words[rule].role) for rule in Rule]),
            Filter("show", _("Show"), shown),
        ]

    def filtered(self) -> AccessList:
        chosen = {each.name: each.clean(text) for each, text in self.chosen if text}
        return list_access(
            self.tenant,
            rule=chosen.get("rule", ""),
            search=self.search,
            admitted=chosen.get("show") == _ADMITTED,
            include_limited=chosen.get("show") == _LIMITED,
        )

    def actions(self) -> list[Link | None]:
        return [self.link("explain")]

    def row_url(self, row: Entry) -> str | None:
        who = row.identity.account_id or row.identity.pk
        return f"{self.url('explain')}?who={who}" if self.may("Access.Evaluate") else None

    def row_actions(self, row: Entry) -> list[Link | None]:
        if row.way.rule == Rule.MEMBER:
            return [self._removal(row)]
        if row.way.rule == Rule.TRUST:
            return [self._end_of_trust(row.way.subject_uuid)]
        if row.way.rule == Rule.ANCESTOR and not row.limited:
            return [self.link("barrier-raise")]
        return []

    def _removal(self, row: Entry) -> Link | None:
        if row.identity.account_id == self.actor.account_uuid:
            return self.link("leave", label=_("Leave"))
        if row.way.administrator and not self.standing.is_administrator:
            return None
        return self.link("identity-remove", row.identity.pk)

    def _end_of_trust(self, trusted: UUID) -> Link | None:
        if link := self.link("trust-end", trusted):
            return link
        if any(w.rule == Rule.TRUST and w.subject_uuid == trusted for w in self.standing.open_ways):
            url = self.url("trust-give-up", self.tenant.pk, tenant=trusted)
            return Link(_("Stop managing"), url, "danger")
        return None


class QuestionForm(forms.Form):
    email = forms.EmailField(label=_("E-mail address"), max_length=MAX_EMAIL_LENGTH, required=False)
    who = forms.UUIDField(required=False, widget=forms.HiddenInput)
    permission = forms.CharField(
        label=_("Permission"),
        max_length=150,
        required=False,
        widget=forms.TextInput({"list": "permissions", "placeholder": _("All of them")}),
    )
    subtree = forms.BooleanField(label=_("Over the sub-tenants too"), required=False)


@site.page("access/explain/", "explain")
class Explain(Page):
    """Anyone may ask about themselves, if they may know of the tenant at all."""

    template_name = "identities/explain.html"
    title = menu = _("Check access")
    intro = _("Why someone is allowed or denied, by the same rules that let them in.")
    section, order = "people", 71

    def authorize(self) -> Decision | None:
        return None if knows_tenant(self.standing) else super().authorize()

    def get(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        form, panels = QuestionForm(request.GET), []
        if form.is_valid():
            asked = form.cleaned_data
            uuid = None if asked["email"] else asked["who"]
            question = {name: asked[name] for name in ("email", "permission", "subtree")}
            try:
                panels = self._answer(explain_access(**self.caller, uuid=uuid, **question), asked)
            except Invalid as refusal:
                form.add_error(None, refusal.detail)
        return self.render(
            status=400 if form.errors else 200,
            form=form,
            panels=panels,
            about_others=self.may("Access.Evaluate"),
            permissions=registered_permissions(),
        )

    def _answer(self, found: Explanation, asked: dict[str, Any]) -> list[Panel]:
        who = found.label or asked["email"] or _("this account")
        ways = Panel.table(
            _("Ways in for %s") % who,
            [
                Column(_("Way in"), "path"),
                Column(_("Rule"), lambda way: _rule(way.rule), minor=True),
                Column(_("State"), _state),
            ],
            found.ways,
            empty=_("No rule gives a way in."),
        )
        decisions = Panel.table(
            _("Decisions"),
            [
                Column(_("Permission"), lambda decision: Code(decision.permission.name)),
                Column(_("Answer"), _verdict),
                Column(_("Why"), lambda decision: " ".join(decision.reasons)),
            ],
            found.decisions,
        )
        return [ways, decisions] if found.ways or asked["permission"] else [ways]


def _state(way: Way) -> list[Text | Badge]:
    reason = way.closed()
    return [Badge(_("Closed"), "danger"), reason] if reason else [Badge(_("Open"), "good")]


def _verdict(decision: Decision) -> Badge:
    return Badge(_("Allowed"), "good") if decision else Badge(_("Denied"), "danger")
