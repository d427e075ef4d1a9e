"""Answers that need no database, for a request that is turned away or that met a fault."""

import sys

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.http import escape_leading_slashes


def plain_answer(request: HttpRequest, status: int, message: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=status)
    again = escape_leading_slashes(request.get_full_path()) if status >= 500 and request.method == "GET" else ""
    return HttpResponse(render_to_string("500.html", {"message": message, "again": again}), status=status)


def server_error(request: HttpRequest) -> HttpResponse:
    if not isinstance(sys.exception(), OperationalError | InterfaceError):
        return plain_answer(
            request, 500, "The portal met a fault, and has logged it. Nothing was half saved. Try again."
        )
    answer = plain_answer(
        request,
        503,
        "The market's database is not answering. Nothing was half saved. Try again in a moment, "
        "and count a bid as submitted only once you have its receipt.",
    )
    answer["Retry-After"] = "5"
    return answer
