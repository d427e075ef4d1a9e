from datetime import date, timedelta

import pytest

from marketportal.domain.hours import market_time
from marketportal.services import clock
from sandbox.steps import live, live_again, together

pytestmark = pytest.mark.django_db
DAY = date(2026, 7, 15)


def story(name, hours, done):
    for hour in hours:
        yield market_time(DAY, hour)
        done.append((name, (clock.now() - market_time(DAY)) // timedelta(hours=1)))


@pytest.fixture(autouse=True)
def at_eight(db):
    clock.set_sandbox_clock(market_time(DAY, 8))


def test_stories_act_in_time_order_each_at_its_own_time():
    done = []
    live(together(story("a", [9, 12], done), together(story("b", [10, 12], done), story("c", [11], done))))
    assert done == [("a", 9), ("b", 10), ("c", 11), ("a", 12), ("b", 12)]


def test_a_step_that_goes_back_is_refused_before_it_acts():
    done = []
    with pytest.raises(ValueError, match="time does not go back"):
        live(together(story("a", [11, 10], done), story("b", [9], done)))
    assert done == [("b", 9), ("a", 11)]


def test_a_step_that_overruns_delays_the_next_and_the_clock_is_not_set_back():
    def slow():
        yield market_time(DAY, 9)
        clock.set_sandbox_clock(market_time(DAY, 11))

    done = []
    live(together(slow(), story("a", [10], done)))
    assert done == [("a", 11)]


def test_a_story_added_afterwards_starts_at_its_own_beginning():
    done = []
    live_again(story("a", [3, 5], done))
    assert done == [("a", 3), ("a", 5)]
