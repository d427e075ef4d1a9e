"""Refuse an oversized or malformed request before anything reads it, and count those that come too often."""

from collections.abc import Callable

from django.conf import settings
from django.core.cache import cache
from django.http import HttpRequest, HttpResponse
from redis import RedisError

from marketportal.views.faults import plain_answer


def count_in(seconds: int, key: str) -> int:
    """How often `key` has come in the period that its first coming began. Without Redis's answer, nobody is refused."""
    try:
        if cache.add(key, 1, seconds):
            return 1
        if (count := cache.incr(key)) == 1:
            # It expired between the two calls, and Redis made it anew without an expiry.
            cache.touch(key, seconds)
        return count
    except (RedisError, ValueError):
        return 1


class RequestLimitMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        length = request.META.get("CONTENT_LENGTH") or ""
        if length.isdecimal() and int(length) > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
            return plain_answer(
                request, 413, "This is above the limit of 20 MB for an upload or a request. Send it in parts."
            )
        if "\0" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            return plain_answer(request, 400, "The address holds a NUL character.")
        return self.get_response(request)
