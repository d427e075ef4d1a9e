"""The Celery app. Each queue has a worker of its own, so that slow work never holds up what has a deadline."""

import gc
import logging
import os
from typing import Any

from celery import Celery
from celery.signals import task_postrun, task_prerun, worker_init, worker_ready
from django.conf import settings
from django.db import transaction

from marketportal import timeouts, watchdog
from marketportal.outages import Outage

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "marketportal.settings")

QUICK = "quick"
"""Ticks, settling and real time: a few seconds at most."""
SOLVER = "solver"
"""Clearing runs."""
STUDIES = "studies"
"""Replays, archives, what-ifs and mail, which have no deadline."""
SLOW_QUEUES = (SOLVER, STUDIES)
QUEUES = (QUICK, *SLOW_QUEUES)

app = Celery("marketportal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
_broker_outage = Outage()


@app.on_after_configure.connect
def _poll_embedded_broker_briskly(**_: Any) -> None:
    if settings.CELERY_BROKER_URL == settings.EMBEDDED_BROKER_URL:
        from kombu.transport.sqlalchemy import Transport

        # As a transport option it would be handed to SQLAlchemy, which refuses it.
        Transport.polling_interval = 0.2


@worker_init.connect
def _refuse_unsafe_production(**_: Any) -> None:
    from marketportal import production

    production.refuse_or_exit()


@worker_init.connect
def _wait_for_nothing_for_ever(**_: Any) -> None:
    timeouts.apply_to_new_connections()
    task_prerun.connect(watchdog.start)
    task_postrun.connect(watchdog.stop)


@worker_ready.connect
def _spare_the_loaded_code_from_collections(**_: Any) -> None:
    gc.freeze()


def send_on_commit(task: str, *args: object, queue: str = QUICK, expires: float | None = None) -> None:
    """Queue a task by name. A lost message does no harm: the row is the truth, and the next sweep finds it."""

    def send() -> None:
        try:
            if app.conf.task_always_eager:
                app.tasks[task].apply(args, throw=True)
            elif not _broker_outage.is_on:
                app.send_task(task, args, queue=queue, expires=expires, retry=False)
        except Exception:
            if app.conf.task_always_eager:
                raise
            _broker_outage.note()
            logging.getLogger(__name__).exception("Could not queue %s; the sweep will.", task)

    transaction.on_commit(send)
