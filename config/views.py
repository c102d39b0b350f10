import sys

from django.db import InterfaceError, OperationalError, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.views import defaults
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe

from tenants.errors import NotFound
from tenants.http.problems import as_refusal, problem_response


@require_safe
def health(request: HttpRequest) -> HttpResponse:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1")
    return JsonResponse({"status": "ok"})


@csrf_exempt
def no_such_route(request: HttpRequest, prefix: str) -> HttpResponse:
    return problem_response(NotFound("There is no such route. Routes have no trailing slash."))


def server_error(request: HttpRequest) -> HttpResponse:
    """An error in a middleware reaches no `process_exception`, and comes here."""
    return database_error_response(request, sys.exception()) or defaults.server_error(request)


def database_error_response(
    request: HttpRequest, error: BaseException | None
) -> HttpResponse | None:
    """The response for a database error that has one, such as 503 in an outage. Otherwise None."""
    if isinstance(error, OperationalError | InterfaceError) and (refusal := as_refusal(error)):
        if refusal.status == 503 and "text/html" in request.headers.get("Accept", ""):
            # Without the request, whose session and messages are in the database.
            return HttpResponse(render_to_string("503.html"), status=503)
        return problem_response(refusal)
    return None
