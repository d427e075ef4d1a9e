"""What an operator sees of a portal that is set up wrongly, or only in part."""

import re
import subprocess
import sys
import tomllib
from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from bids.models import MarketDay
from marketportal import environment, production
from marketportal.models import Notice, User, WorkerSighting
from marketportal.services import clock, notices
from tests.portal import eve
from tests.support import ROOT


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (lambda: environment.switch("SETTING"), "ture"),
        (lambda: environment.number("SETTING", 1), "two"),
        (lambda: environment.number("SETTING", 1, least=1), "0"),
        (lambda: environment.seconds("SETTING", 1), "nan"),
        (lambda: environment.seconds("SETTING", 1), "45s"),
        (lambda: environment.database("SETTING"), "postgress://me:hidden@db/portal"),
        (lambda: environment.database("SETTING"), "postgres://me:hidden@db:port/portal"),
        (lambda: environment.mail("SETTING", ""), "smpt://me:hidden@mail"),
    ],
)
def test_a_setting_that_cannot_be_read_is_named_without_its_value(monkeypatch, read, text):
    monkeypatch.setenv("SETTING", text)
    with pytest.raises(SystemExit, match=r"^SETTING cannot be read\. Give ") as stop:
        read()
    assert "hidden" not in str(stop.value)


def test_an_empty_setting_is_an_unset_one(monkeypatch):
    monkeypatch.setenv("SETTING", "")
    assert (environment.number("SETTING", 3), environment.seconds("SETTING", 4.5)) == (3, 4.5)
    assert environment.database("SETTING") is None


@pytest.mark.parametrize(
    ("text", "on"), [("1", True), ("True", True), ("yes", True), ("0", False), ("off", False), ("", False)]
)
def test_a_switch_takes_the_usual_words(monkeypatch, text, on):
    monkeypatch.setenv("SETTING", text)
    assert environment.switch("SETTING") is on


def test_the_deploy_check_doubts_an_address_with_a_path_and_a_sender_that_is_none(settings):
    assert production.deployment_check() == []
    settings.SITE_URL, settings.DEFAULT_FROM_EMAIL = "https://market.example/portal", "portal"
    assert [doubt.msg.split()[0] for doubt in production.deployment_check()] == [
        "MARKETPORTAL_URL",
        "DEFAULT_FROM_EMAIL",
    ]


def test_the_version_is_the_portals_and_not_djangos():
    printed = subprocess.check_output([sys.executable, "manage.py", "--version"], cwd=ROOT, text=True)
    assert printed.strip() == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


def test_a_queue_without_a_worker_fails_its_own_health_check_and_warns_the_admin(portal):
    def statuses():
        queries = ("", "?queue=solver", "?queue=studies", "?queue=other")
        return [portal.client().get(reverse("health") + query).status_code for query in queries]

    def is_warned():
        return "No worker of the solver queue" in portal.client("admin").get(reverse("board")).text

    assert statuses() == [503, 503, 503, 400]
    portal.at(eve(9, 1))
    assert (statuses(), is_warned()) == ([200, 200, 200, 400], False)
    WorkerSighting.objects.filter(queue="solver").update(at=timezone.now() - timedelta(seconds=31))
    assert (statuses(), is_warned()) == ([200, 503, 200, 400], True)


def test_in_production_an_admin_is_told_that_mail_reaches_nobody(portal, settings, monkeypatch):
    def warnings():
        page = portal.client("admin").get(reverse("home")).text
        return "No mail server is set" in page, "You have no e-mail address" in page

    monkeypatch.setattr("marketportal.services.second_factor.next_step", lambda request: None)
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    assert warnings() == (False, False)
    settings.PRODUCTION = True
    assert warnings() == (True, True)
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    User.objects.filter(username="admin").update(email="admin@market.example")
    assert warnings() == (False, False)

    notices.tell(Notice.Audience.ADMINS, notices.Message("Waiting"))
    for minute, stuck in ((4, False), (6, True)):
        clock.set_sandbox_clock(eve(9, minute))
        assert ("No mail has gone out since" in portal.client("admin").get(reverse("home")).text) is stuck
    assert re.search(r"^marketportal_mail_age_seconds 3[56]\d\.", portal.client("admin").get("/metrics").text, re.M)


def test_the_registry_begins_with_what_a_new_market_needs_and_lists_nothing_twice(portal):
    groups = portal.client("admin").get(reverse("admin:index")).context["app_list"]
    names = [model["object_name"] for group in groups for model in group["models"]]
    assert names[:4] == ["QSE", "User", "Resource", "RuleSet"]
    assert len(names) == len({model["admin_url"] for group in groups for model in group["models"]})
    assert "AuditEntry" in names


def test_a_run_that_fails_is_logged_as_an_error(portal, caplog):
    portal.plan({"RRS": {17: 100}})
    MarketDay.objects.update(fip=None)
    assert portal.close().state == "failed"
    assert ["Fuel Index Price" in record.message for record in caplog.records if record.levelname == "ERROR"] == [True]
