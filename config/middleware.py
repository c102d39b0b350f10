from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin

from tenants.api.problems import as_refusal, problem_response

POLICY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "frame-ancestors 'none'"
)


class GuardMiddleware(MiddlewareMixin):
    """Sets the Content-Security-Policy, and answers 503 while the database is down."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        response.headers.setdefault("Content-Security-Policy", POLICY)
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, OperationalError | InterfaceError) and (refusal := as_refusal(error)):
            if refusal.status == 503 and "text/html" in request.headers.get("Accept", ""):
                # Without the request, whose session and messages are in the database.
                return HttpResponse(render_to_string("503.html"), status=503)
            return problem_response(refusal)
        return None
