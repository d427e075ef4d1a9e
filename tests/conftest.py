import os

import pytest
from hypothesis import HealthCheck, settings

from marketportal.celery import app
from settlement.models import Job
from settlement.services import jobs
from tests import live as real
from tests.portal import Portal

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")
# Playwright runs an event loop in the test's thread, and Django would take that for async code.
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"
app.loader.import_default_modules()


@pytest.fixture
def portal(db, request, monkeypatch):
    if not request.node.get_closest_marker("studies"):
        monkeypatch.setattr(jobs, "_POSTPONED", [Job.Kind.OBJECTIVE])
    return Portal()


@pytest.fixture(scope="session")
def processes(django_db_setup):
    with real.through_the_broker():
        started = real.Processes()
    yield started
    started.stop()


@pytest.fixture
def live(transactional_db, processes):
    with real.through_the_broker(), real.chromium() as browser:
        portal = real.Live(processes, browser)
        yield portal
        portal.work()
    assert not portal.errors
