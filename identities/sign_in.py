"""Adapts allauth's sign-in, and receives its signals.

The receivers are not in `handlers`, because the rest of this app works without allauth.
"""

from typing import Any
from urllib.parse import urlsplit

from allauth import app_settings as allauth_settings
from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.models import EmailAddress
from allauth.account.signals import email_confirmed, password_reset
from allauth.core import context as current
from django.contrib.auth.base_user import AbstractBaseUser
from django.contrib.sites.shortcuts import get_current_site
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage
from django.core.validators import EmailValidator
from django.dispatch import receiver
from django.http import HttpRequest

from tenants.conf import setting
from tenants.core.client_addresses import client_address
from tenants.core.mail import add_html, queue_message
from tenants.core.validation import is_email
from tenants.links import absolute

from .services.accounts import account_of, verify_addresses
from .services.addresses import address_of
from .services.tokens import end_personal_tokens


class AccountAdapter(DefaultAccountAdapter):
    """For `ACCOUNT_ADAPTER`. It queues mail, and closes sign-up: people come by invitation."""

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_client_ip(self, request: HttpRequest) -> str:
        if allauth_settings.TRUSTED_CLIENT_IP_HEADER:
            return str(super().get_client_ip(request))
        return client_address(request, proxies=allauth_settings.TRUSTED_PROXY_COUNT)

    def clean_email(self, email: str) -> str:
        if email and not is_email(email):
            raise ValidationError(EmailValidator.message, code="invalid")
        return str(super().clean_email(email))

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        """In a job: a mail server's failure would tell the visitor that an address is known."""
        request = current.request
        usual = {"request": request, "email": email, "current_site": get_current_site(request)}
        queue_message(self.render_mail(template_prefix, email, {**usual, **context}))

    def render_mail(
        self,
        template_prefix: str,
        email: str | list[str],
        context: dict[str, Any],
        headers: dict[str, str] | None = None,
    ) -> EmailMessage:
        """A link never takes its host from the request, which may come by a tenant's domain."""
        links: dict[str, str] = {
            name: absolute(urlsplit(context[name]).path) if setting("BASE_URL") else context[name]
            for name in ("password_reset_url", "activate_url")
            if name in context
        }
        message = super().render_mail(template_prefix, email, {**context, **links}, headers)
        if getattr(message, "alternatives", None) == []:
            add_html(message, link=next(iter(links.values()), ""))
        return message


def display_name(user: AbstractBaseUser) -> str:
    """Return a user's address, for `ACCOUNT_USER_DISPLAY`, since a username may be made up."""
    return str(account_of(user))


@receiver(email_confirmed)
def _confirmed(email_address: EmailAddress, **kwargs: Any) -> None:
    account = account_of(email_address.user)
    if account.email == email_address.email.lower():
        verify_addresses([account])


@receiver(password_reset)
def _reset(user: AbstractBaseUser, **kwargs: Any) -> None:
    """A reset link came by mail, which proves the address if the user has no other."""
    # Asked first, since an account that catches up with its user drops the former address.
    has_others = EmailAddress.objects.filter(user=user).exclude(email=address_of(user)).exists()
    account = account_of(user)
    if account.is_local and account.email and not has_others:
        if not account.email_verified:
            # Whoever signed up with the address need not be its owner, who has just arrived.
            end_personal_tokens(account, reason="address-claimed")
        verify_addresses([account])
