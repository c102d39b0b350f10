from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin

from .views import database_error_response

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
        return database_error_response(request, error)
