"""Errors as RFC 9457 problem details."""

import logging
from collections.abc import Iterator
from http import HTTPStatus

from django.core import exceptions as django_errors
from django.db import InterfaceError, OperationalError
from django.db.models import ProtectedError, RestrictedError
from django.http import Http404, JsonResponse
from django.utils.translation import gettext as _
from psycopg import errors as postgresql
from rest_framework import exceptions as drf_errors
from rest_framework.fields import get_error_detail
from rest_framework.response import Response
from rest_framework.views import set_rollback

from .. import errors
from ..serializers import camel

MEDIA_TYPE = "application/problem+json"
logger = logging.getLogger("tenantry.api")

# A service names its own argument; these are sent under another name.
_WIRE_NAMES = {"parent": "parentUuid", "home": "homeTenantUuid", "groups": "groupUuids"}


def problem(
    refusal: errors.Refusal, fields: dict[str, list[str]] | None = None
) -> dict[str, object]:
    body: dict[str, object] = {
        "type": "about:blank",
        "title": HTTPStatus(refusal.status).phrase,
        "status": refusal.status,
        "code": refusal.code,
        "detail": refusal.detail,
    }
    if refusal.field:
        fields = {_WIRE_NAMES.get(refusal.field) or camel(refusal.field): [refusal.detail]}
    return {**body, "errors": fields} if fields else body


def problem_response(refusal: errors.Refusal) -> JsonResponse:
    """For a view that is not DRF's."""
    return JsonResponse(problem(refusal), status=refusal.status, content_type=MEDIA_TYPE)


def handle_exception(error: Exception, context: dict[str, object]) -> Response | None:
    fields: dict[str, list[str]] = {}
    if isinstance(error, django_errors.ValidationError):
        error = drf_errors.ValidationError(get_error_detail(error))
    if isinstance(error, drf_errors.ValidationError):
        fields, detail = _by_field(error.detail), describe_errors(error.detail)
        repeated = "'unique" in repr(error.get_codes())
        refusal: errors.Refusal | None = (errors.Duplicate if repeated else errors.Invalid)(detail)
        fields.pop("", None)
    else:
        refusal = as_refusal(error)
    if refusal is None:
        return None
    set_rollback()
    headers = {}
    if refusal.status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    if isinstance(refusal, errors.RateLimited):
        headers["Retry-After"] = str(refusal.retry_after)
    return Response(
        problem(refusal, fields), refusal.status, headers=headers, content_type=MEDIA_TYPE
    )


def as_refusal(error: Exception) -> errors.Refusal | None:
    if isinstance(error, errors.Refusal):
        return error
    if isinstance(error, Http404):
        return errors.NotFound(_("There is no such object in this tenant."))
    if isinstance(error, django_errors.PermissionDenied):
        return errors.Forbidden(_("You may not do this."))
    if isinstance(error, django_errors.RequestDataTooBig):
        return errors.TooLarge(_("The request is too large."))
    if isinstance(error, ProtectedError | RestrictedError):
        return errors.Conflict(_("Other records depend on this one."), code="in-use")
    if isinstance(error.__cause__, postgresql.DeadlockDetected | postgresql.SerializationFailure):
        return errors.Conflict(_("Another change got in the way. Try again."), code="try-again")
    if isinstance(error, OperationalError | InterfaceError):
        logger.error("The database is unavailable: %s", error)
        return errors.Unavailable(_("The database is unavailable. Try again shortly."))
    if isinstance(error, drf_errors.APIException):
        refusal = errors.Refusal(str(error.detail), code=error.default_code.replace("_", "-"))
        refusal.status = error.status_code
        return refusal
    return None


def describe_errors(detail: object) -> str:
    """A serializer's errors in one line."""
    fields = list(_by_field(detail).items())[:10]
    return " ".join(f"{name}: {texts[0]}" if name else texts[0] for name, texts in fields)


def _by_field(detail: object) -> dict[str, list[str]]:
    fields: dict[str, list[str]] = {}
    for name, message in _messages(detail, ""):
        fields.setdefault(name, []).append(message)
    return fields


def _messages(detail: object, name: str) -> Iterator[tuple[str, str]]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            part = "" if key in ("non_field_errors", "__all__") else str(key)
            yield from _messages(inner, ".".join(filter(None, [name, part])))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _messages(inner, name)
    else:
        yield name, str(detail)
