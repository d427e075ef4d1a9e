"""Prometheus metrics. They are read from the database when asked for, so every process gives the same answer."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

from django.http import HttpResponse
from django.utils import timezone
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from rest_framework.request import Request
from rest_framework.views import APIView

from marketportal.celery import QUICK
from marketportal.models import Heartbeat, Notice
from marketportal.roles import OVERSEERS
from marketportal.services import clock

WAITING_SINCE: dict[str, Callable[[], datetime | None]] = {}
"""By queue: the market time at which its oldest waiting work was asked for."""


def _age(since: datetime | None, now: datetime) -> float:
    return max(0, (now - since).total_seconds()) if since else 0


def _queues() -> Iterator[Metric]:
    about = "How long the oldest work has waited. For the quick queue, since it last answered a tick"
    waits = GaugeMetricFamily("marketportal_queue_age_seconds", about, labels=["queue"])
    now = clock.now()
    for queue, waiting in WAITING_SINCE.items():
        waits.add_metric([queue], _age(waiting(), now))
    if beat := Heartbeat.objects.first():
        waits.add_metric([QUICK], _age(beat.at, timezone.now()))
    yield waits
    about = "How long the oldest notice has waited for the mail server"
    yield GaugeMetricFamily("marketportal_mail_age_seconds", about, _age(Notice.unmailed_since(), now))


COLLECTORS: list[Callable[[], Iterable[Metric]]] = [_queues]


class _Everything:
    def collect(self) -> Iterator[Metric]:
        for collector in COLLECTORS:
            yield from collector()


class Metrics(APIView):
    roles = OVERSEERS
    schema = None

    def perform_content_negotiation(self, request: Request, force: bool = False) -> tuple:
        """Prometheus accepts no JSON, which is only for our refusals."""
        return super().perform_content_negotiation(request, force=True)

    def get(self, request: Request) -> HttpResponse:
        return HttpResponse(generate_latest(_Everything()), content_type=CONTENT_TYPE_LATEST)
