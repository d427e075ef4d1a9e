"""One log record for each request."""

import ipaddress
import logging
import time
from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

_log = logging.getLogger("marketportal.requests")


def client_address(request: HttpRequest) -> str | None:
    """Each proxy appends the address that it saw. Whatever stands before ours, the client wrote."""
    hops = [*request.headers.get("X-Forwarded-For", "").split(","), request.META.get("REMOTE_ADDR", "")]
    for hop in hops[-1 - settings.PROXIES :]:
        try:
            return str(ipaddress.ip_address(hop.strip()))
        except ValueError:
            continue
    return None


class RequestLogMiddleware:
    """It logs no query, and not the part of a path that is a password reset's token."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        began = time.monotonic()
        response = self.get_response(request)
        route = getattr(request.resolver_match, "view_name", "")
        if _log.isEnabledFor(logging.INFO) and route != "health":
            facts = {
                "method": request.method,
                "route": route,
                "path": "".join(request.path.partition("/reset/")[:2]),
                "status": response.status_code,
                "milliseconds": round(1000 * (time.monotonic() - began)),
                "user": getattr(getattr(request, "user", None), "username", "") if response.status_code < 500 else "",
                "address": client_address(request),
            }
            _log.info("request", extra=facts)
        return response
