"""The views that start a sign-in through a provider, and take the browser back from it."""

from allauth.account.utils import get_next_redirect_url
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.decorators import method_decorator
from django.utils.translation import gettext as _
from django.views import View
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_protect

from tenants.access import actor_of
from tenants.errors import Forbidden, Invalid, NotFound, Refusal
from tenants.links import site_path

from .authentication import actor_for_claims
from .models import Provider
from .oidc import SignIn, move_to_base_host, sign_in
from .services import link_account
from .statements.claims import statement_of


@method_decorator([login_not_required, never_cache, csrf_protect], "dispatch")
class _SignInView(View):
    def dispatch(self, request: HttpRequest, slug: str) -> HttpResponseBase:
        try:
            if (provider := Provider.objects.for_sign_in().filter(slug=slug).first()) is None:
                raise NotFound(_("There is no such way to sign in."))
            self.flow = SignIn(request, provider)
            return super().dispatch(request)
        except Refusal as refusal:
            home = site_path("tenantry:index")
            onward = home if request.user.is_authenticated else redirect_to_login(home).url
            context = {"refusal": refusal, "onward": onward}
            status = 403 if refusal.status == 401 else refusal.status
            return render(request, "provisioning/refused.html", context, status=status)


class StartView(_SignInView):
    """Only a POST starts, so that another site cannot swap the visitor's session for its own."""

    def get(self, request: HttpRequest) -> HttpResponse:
        context = {"provider": self.flow.row}
        return move_to_base_host(request) or render(request, "provisioning/start.html", context)

    def post(self, request: HttpRequest) -> HttpResponse:
        return self.flow.start(next_url=get_next_redirect_url(request))


class CallbackView(_SignInView):
    def get(self, request: HttpRequest) -> HttpResponse:
        provider = self.flow.row
        claims, info, state = self.flow.finish()
        try:
            said = statement_of(provider, claims, info)
        except Invalid as refusal:
            raise Forbidden(refusal.detail) from None
        if said.is_service:
            raise Forbidden(_("A service cannot sign in here."))
        if not (linking := state["data"]["linking"]):
            return sign_in(request, actor_for_claims(provider, claims, info), state.get("next"))
        actor = actor_of(request)
        if str(actor.account_uuid) != linking:
            raise Forbidden(_("Someone else began this link."))
        with transaction.atomic():
            link_account(actor=actor, provider=provider, subject=said.subject)
            actor_for_claims(provider, claims, info)
        messages.success(request, _("Your account is linked to %s.") % provider)
        return redirect(site_path("tenantry:account"))
