"""The made-up week, on the dates that are hardest for it."""

from datetime import date, timedelta

import pytest

from benchmarks.installation import installation

pytestmark = [pytest.mark.system, pytest.mark.once]
KINDS = ("availability", "balancing", "deployment", "frequency", "laar", "qualification")


def week_of(today, examples_afterwards=False):
    with installation() as portal:
        portal.manage("migrate").check_returncode()
        return portal.call("tests.sandbox.week", "make", today, examples_afterwards)


def assert_has_every_example(week):
    assert week["runs"] == {"day_ahead": 7, "supplemental": 3, "replacement_reserve": 4, "balancing": 1}
    assert week["supplemental"] == ["increase", "reconfiguration", "replacement"]
    assert {f"{kind} {verdict}" for kind in KINDS for verdict in ("passed", "failed")} <= set(week["verdicts"])
    assert (week["oomc"], week["forfeit"], week["flagged"], week["missed"]) == (True, True, True, 0)
    assert week["thin"]
    assert week["excluded"] == ["BLUESTEM/CT3 start"]


@pytest.mark.parametrize("today", ["2026-11-01", "2027-03-15"], ids=["today has 25 hours", "yesterday had 23"])
def test_the_week_is_lived_in_time_order_across_a_clock_change(today):
    week = week_of(today)
    assert week["steps_back"] == []
    assert_has_every_example(week)
    assert week["open"] == str(date.fromisoformat(today) + timedelta(days=1))
    assert 0 < len(week["unread_hours"]) < 10
    assert max(week["unread_hours"]) < 4.1


def test_each_example_can_be_added_to_a_week_that_is_already_settled():
    assert_has_every_example(week_of("2026-07-15", examples_afterwards=True))
