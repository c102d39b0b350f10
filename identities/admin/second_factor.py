"""The panel for the second factor, on the viewer's account page."""

from django.apps import apps
from django.utils.translation import gettext_lazy as _

from tenants.admin import Badge, Link, Page, Panel, register_panel
from tenants.admin.base.navigation import path_if_routed


@register_panel("account", order=20)
def _second_factor(page: Page) -> Panel | None:
    activate = path_if_routed("mfa_activate_totp")
    if page.actor.issuer or not activate:
        return None
    own = apps.get_model("mfa", "Authenticator").objects.filter(user=page.actor.user.pk)
    title = _("Second factor")
    if not own.filter(type="totp").exists():
        note = _("With it, signing in also asks for a code from an authenticator app.")
        facts = [(_("Authenticator app"), Badge(_("Off"), "warning"))]
        return Panel.facts(title, facts, note=note, actions=[Link(_("Set up"), activate)])
    codes = path_if_routed("mfa_view_recovery_codes")
    actions = [
        Link(_("Recovery codes"), codes) if codes else None,
        Link(_("Turn off"), path_if_routed("mfa_deactivate_totp"), "danger"),
    ]
    return Panel.facts(title, [(_("Authenticator app"), Badge(_("On"), "good"))], actions=actions)
