"""13:00 with a queue at the market's lock. Each party is a thread with a connection of its own."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal
from threading import Event

import pytest
from django.db import OperationalError, connection
from django.db.backends.base.base import BaseDatabaseWrapper
from django.utils import timezone

from bids.models import Bid
from bids.services import bidding, obligations, uploads
from clearing.services import day_ahead
from marketportal import group_commit, turns
from marketportal.domain.services import Service
from marketportal.models import AuditEntry, market, market_lock
from marketportal.models.audit import acting_as
from marketportal.services import clock
from marketportal.services.chain import check_chain
from tests.portal import DAY, Portal, eve
from tests.support import offer

PATIENCE = 30
SHEET = b"Operating Day,Bid,Resource,Service,From,To,MW,Price\n2026-07-15,filed,ALPHA_1,RRS,17,17,10,5\n"


class Floor(Portal):
    """Its clock stands still at 12:59:59 until a test moves it."""

    def __init__(self, monkeypatch, pool):
        super().__init__()
        self.pool, self.real, self.asked = pool, timezone.now(), Event()
        self.plan({"RRS": {17: 100}})
        obligations.post(DAY)
        monkeypatch.setattr(timezone, "now", lambda: self.real)
        monkeypatch.setattr(market, "transaction_in_turn", lambda: self.asked.set() or turns.transaction_in_turn())
        monkeypatch.setattr(group_commit, "Future", lambda: self.asked.set() or Future())
        clock.set_sandbox_clock(eve(12, 59, 59))

    def pass_13_00(self):
        self.real += timedelta(seconds=5)

    def beside(self, work):
        def and_close():
            try:
                connection.ensure_connection()
                return work()
            finally:
                connection.close()

        return self.pool.submit(and_close)

    def queue(self, work):
        self.asked.clear()
        waiting = self.beside(work)
        assert self.asked.wait(PATIENCE)
        # Neither lock says who waits for it.
        time.sleep(0.3)
        return waiting


@pytest.fixture
def floor(transactional_db, monkeypatch):
    with ThreadPoolExecutor(8) as pool:
        yield Floor(monkeypatch, pool)


def a_bid(floor, name="one"):
    return floor.bid("ALPHA_1", offer("RRS", 17, 17, 100, 5), name=name)


def test_what_came_by_13_00_and_waited_its_turn_is_in_the_case(floor):
    regretted = a_bid(floor, "regretted")
    upload = uploads.preview(floor.users["trader"], "bids", "bids.csv", SHEET)
    arranged = {(Service.RRS, 17): obligations.Arranged(Decimal(30))}
    with market_lock():
        waiting = [
            floor.queue(lambda: a_bid(floor)),
            floor.queue(lambda: bidding.withdraw(regretted, 1)),
            floor.queue(lambda: uploads.confirm(upload)),
            floor.queue(lambda: obligations.self_arrange(floor.qses["CITY"], DAY, arranged)),
        ]
        floor.pass_13_00()
        freezing = floor.queue(lambda: day_ahead.start(DAY))
    assert all(change.result(PATIENCE) for change in waiting)
    case = day_ahead.PROCESS.case_to_settle(freezing.result(PATIENCE))
    assert {bid.id: bid.submitted_at for bid in case.bids} == dict.fromkeys(
        ("ALPHA/one", "ALPHA/filed"), eve(12, 59, 59)
    )
    assert [row.self_arranged_mw for row in case.obligations] == [30]


def test_a_bid_behind_the_freeze_is_refused_whenever_it_came(floor):
    with market_lock():
        freezing = floor.queue(lambda: day_ahead.start(DAY))
        waiting = floor.queue(lambda: a_bid(floor))
    assert day_ahead.PROCESS.case_to_settle(freezing.result(PATIENCE)).bids == ()
    assert "nothing may change once it has" in str(waiting.exception(PATIENCE))
    assert not Bid.objects.exists()


def test_a_late_bid_is_refused_without_waiting_for_the_lock(floor):
    floor.pass_13_00()
    with market_lock():
        assert "closed at 13:00:00" in str(floor.beside(lambda: a_bid(floor)).exception(PATIENCE))


def test_a_preview_of_bids_does_not_ask_for_the_lock(floor):
    floor.asked.clear()
    upload = uploads.preview(floor.users["trader"], "bids", "bids.csv", SHEET)
    assert (uploads.report_of(upload).counts["added"], floor.asked.is_set()) == (1, False)


def test_writers_are_served_in_the_order_in_which_they_came(floor):
    with market_lock():
        waiting = [floor.queue(lambda name=name: a_bid(floor, name)) for name in "abcde"]
    ids = [bid.result(PATIENCE).pk for bid in waiting]
    assert ids == sorted(ids)


def bid_by(floor, user, name, mw=100):
    with acting_as(lambda: user):
        return floor.bid("ALPHA_1", offer("RRS", 17, 17, mw, 5), name=name)


def test_bids_that_share_a_turn_each_keep_their_own_time_author_and_verdict(floor):
    waiting = {}
    with market_lock():
        for user, name, mw in [("first", "a", 300), ("namesake", "a", 10), ("large", "c", 201), ("last", "d", 200)]:
            waiting[user] = floor.queue(lambda given=(user, name, mw): bid_by(floor, *given))
            floor.real += timedelta(milliseconds=100)
        floor.pass_13_00()
        floor.asked.clear()
    assert waiting["first"].result(PATIENCE).submitted_at == eve(12, 59, 59)
    assert "Another bid for 2026-07-15 is named “a”" in str(waiting["namesake"].exception(PATIENCE))
    assert "has 500 MW free" in str(waiting["large"].exception(PATIENCE))
    assert waiting["last"].result(PATIENCE).submitted_at == eve(12, 59, 59) + timedelta(milliseconds=300)
    assert not floor.asked.is_set()
    assert [bid.last_changed_by() for bid in Bid.objects.all()] == ["first", "last"]
    assert [entry.actor for entry in AuditEntry.objects.filter(kind="bid")] == ["last", "first"]
    assert check_chain().faults == []


def test_a_bid_that_breaks_down_takes_no_other_bid_of_its_turn_with_it(floor, monkeypatch):
    def recheck(_):
        if Bid.objects.filter(name="b").exists():
            raise ZeroDivisionError

    monkeypatch.setattr(bidding, "_recheck_beside", recheck)
    with market_lock():
        waiting = [floor.queue(lambda name=name: a_bid(floor, name)) for name in "abc"]
        floor.pass_13_00()
    assert [type(bid.exception(PATIENCE)) for bid in waiting] == [type(None), ZeroDivisionError, type(None)]
    assert {bid.name: bid.submitted_at for bid in Bid.objects.all()} == dict.fromkeys("ac", eve(12, 59, 59))
    assert check_chain().faults == []


def test_no_bid_of_a_turn_gets_a_receipt_if_its_commit_fails(floor, monkeypatch):
    def gone(_):
        raise OperationalError("The server has gone.")

    with market_lock():
        waiting = [floor.queue(lambda name=name: a_bid(floor, name)) for name in "ab"]
        monkeypatch.setattr(connection, "commit", connection.commit)  # This thread's own stays as it is.
        monkeypatch.setattr(BaseDatabaseWrapper, "commit", gone)
    assert [type(bid.exception(PATIENCE)) for bid in waiting] == [OperationalError] * 2
    assert a_bid(floor, "next") == Bid.objects.get()
