"""The pages that mailed links lead to. They come before the admin: nobody is signed in yet."""

from typing import Any
from uuid import UUID

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.forms import SetPasswordForm
from django.contrib.auth.views import redirect_to_login
from django.db import transaction
from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.decorators import method_decorator
from django.utils.translation import gettext as _
from django.views import View
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_protect
from django.views.decorators.debug import sensitive_post_parameters

from tenants.access import actor_of
from tenants.errors import NotFound, Refusal
from tenants.isolation import tenant_scope
from tenants.links import site_path, tenant_path
from tenants.models import Tenant

from . import services
from .credentials.links import welcome_keys
from .models import Account, Invitation
from .services import first_password
from .services.invitations import invited_groups, mail_invitation

guarded = method_decorator([sensitive_post_parameters(), never_cache, csrf_protect], "dispatch")


def _sign_in(request: HttpRequest, account: Account) -> None:
    auth.login(request, account.user, settings.AUTHENTICATION_BACKENDS[0])


def _dead_link(request: HttpRequest, message: str, status: int) -> HttpResponse:
    context = {"message": message, "sign_in": redirect_to_login(site_path("tenantry:index")).url}
    return render(request, "identities/dead_link.html", context, status=status)


@guarded
class WelcomeView(View):
    def get(self, request: HttpRequest, account_uuid: UUID, key: str) -> HttpResponse:
        account = Account.objects.select_related("user").filter(pk=account_uuid).first()
        if not (account and account.is_new and welcome_keys.check_token(account.user, key)):
            message = _("This link has expired or has been used. Sign in, or reset your password.")
            return _dead_link(request, message, 404)
        form = SetPasswordForm(account.user, request.POST or None)
        if form.is_valid():
            password = form.cleaned_data["new_password1"]
            try:
                account = first_password.set_password_from_welcome(
                    account=account, key=key, password=password
                )
            except Refusal as refusal:
                return _dead_link(request, refusal.detail, refusal.status)
            _sign_in(request, account)
            return redirect(site_path("tenantry:index"))
        return render(request, "identities/welcome.html", {"account": account, "form": form})

    post = get


@guarded
class InvitationView(View):
    """Opened from the mail it has the proof; opened from a copied link it has none."""

    def get(
        self, request: HttpRequest, tenant_uuid: UUID, uuid: UUID, proof: str = ""
    ) -> HttpResponse:
        with tenant_scope(tenant_uuid):
            live = Invitation.objects.filter(tenant__status=Tenant.Status.ACTIVE)
            invitation = live.select_related("tenant").filter(pk=uuid).first()
            if invitation is None or (proof and not invitation.is_proved_by(proof)):
                return _dead_link(request, _("This link is incomplete or no longer valid."), 404)
            groups = invited_groups(invitation)
        if invitation.status != Invitation.Status.PENDING:
            return _dead_link(
                request, _("This invitation is %s.") % invitation.status.label.lower(), 410
            )
        self.invitation, self.proof = invitation, proof
        step = self._step()
        new_user: Any = auth.get_user_model()(
            **{auth.get_user_model().USERNAME_FIELD: invitation.email}
        )
        form = SetPasswordForm(new_user, request.POST if "new_password1" in request.POST else None)
        error, status = "", 200
        try:
            if request.method == "POST" and (response := self._act(step, form)):
                return response
        except Refusal as refusal:
            error, status = refusal.detail, refusal.status
        context = {
            "invitation": invitation,
            "groups": groups,
            "step": step,
            "form": form,
            "proved": bool(proof),
            "error": error,
            "sign_in": redirect_to_login(request.path).url,
        }
        return render(request, "identities/invitation.html", context, status=status)

    post = get

    def _step(self) -> str:
        user = self.request.user
        if user.is_authenticated:
            account = services.account_of(user)
            if account.email != self.invitation.email:
                return "someone-else"
            return "answer" if self.proof or account.email_verified else "verify"
        if not self.proof:
            return "sign-in"
        try:
            return (
                "choose-password"
                if services.find_account(self.invitation.email).is_new
                else "sign-in"
            )
        except NotFound:
            return "choose-password"

    def _act(self, step: str, form: Form) -> HttpResponse | None:
        request, invitation = self.request, self.invitation
        action = request.POST.get("action")
        if action == "sign-out":
            auth.logout(request)
            return redirect(request.path)
        if action == "mail":
            with transaction.atomic():
                mail_invitation(invitation)
            messages.success(request, _("We have sent a link to the invited address."))
            return redirect(request.path)
        if step == "choose-password" and action == "decline":
            first_password.decline_as_new_user(invitation=invitation, proof=self.proof)
            return redirect(request.path)
        if step == "choose-password" and form.is_valid():
            password = form.cleaned_data["new_password1"]
            account = first_password.accept_as_new_user(
                invitation=invitation, proof=self.proof, password=password
            )
            _sign_in(request, account)
            return redirect(tenant_path(invitation.tenant_id))
        if step == "answer" and action in ("accept", "decline"):
            answer = (
                services.accept_invitation if action == "accept" else services.decline_invitation
            )
            answer(
                actor=actor_of(request),
                tenant=invitation.tenant_id,
                uuid=invitation.pk,
                proof=self.proof,
            )
            joined = action == "accept"
            return redirect(
                tenant_path(invitation.tenant_id) if joined else site_path("tenantry:index")
            )
        return None
