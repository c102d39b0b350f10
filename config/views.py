from django.db import connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe

from tenants.api.problems import problem_response
from tenants.errors import NotFound


@require_safe
def health(request: HttpRequest) -> HttpResponse:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1")
    return JsonResponse({"status": "ok"})


@csrf_exempt
def no_such_route(request: HttpRequest, prefix: str) -> HttpResponse:
    return problem_response(NotFound("There is no such route. Routes have no trailing slash."))
