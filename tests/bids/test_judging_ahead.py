"""What is read once, or before the lock, must never let in a bid that judging under the lock would refuse."""

import re
from collections import Counter
from decimal import Decimal

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from bids.models import Bid, BidVersion, MarketDay, Resource, Upload
from bids.rules.bid import Offer, Terms
from bids.services import bidding, uploads
from bids.services.ahead import Ahead
from bids.services.judging import Draft
from bids.services.venues import VENUES
from marketportal import group_commit
from marketportal.domain.services import Service
from marketportal.errors import Conflict, Refused
from marketportal.models import AuditEntry, Market, RuleSet, market_lock
from marketportal.services import clock
from marketportal.services.chain import check_chain
from marketportal.tasks import tick
from tests.portal import DAY, eve
from tests.support import offer

VENUE = VENUES["day_ahead"]


def drafts(portal, count=25, price=50):
    """10 MW each of ALPHA_1's 500."""
    terms = Terms(offers=(Offer(1, 2, Service.RRS, Decimal(10), Decimal(price)),))
    return [Draft(DAY, portal.qses["ALPHA"], f"bid “{number}”", "ALPHA_1", terms) for number in range(count)]


CHANGES = {
    "capacity": lambda portal: Resource.objects.filter(code="ALPHA_1").update(capacity_mw=15),
    "qualification": lambda portal: Resource.objects.filter(code="ALPHA_1").update(services=["NSRS"]),
    "cap": lambda portal: RuleSet.objects.update(price_cap=40),
    "close": lambda portal: MarketDay.objects.update(closed_at=eve(9)),
    "clock": lambda portal: clock.set_sandbox_clock(eve(13, 0, 1)),
    "rival": lambda portal: portal.bid("ALPHA_1", offer("RRS", 1, 1, 490, 5), name="rival"),
}


@pytest.fixture
def warm(portal):
    """One bid stands, and what it was judged by is remembered."""
    MarketDay.stored(DAY)
    portal.bid("ALPHA_1", offer("RRS", 1, 1, 10, 5), name="first")
    return portal


def meanwhile(monkeypatch, change, module=bidding):
    """Just before the lock is asked for."""

    def lock(**options):
        for asker in (module, group_commit):
            monkeypatch.setattr(asker, "market_lock", market_lock)
        change()
        return market_lock(**options)

    for asker in (module, group_commit):
        monkeypatch.setattr(asker, "market_lock", lock)


@pytest.mark.parametrize("count", [1, 25])
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_while_bids_wait_for_the_lock_counts(warm, monkeypatch, change, count):
    meanwhile(monkeypatch, lambda: CHANGES[change](warm))
    with pytest.raises(bidding.BidsRefused):
        bidding.submit(VENUE, drafts(warm, count))
    assert not Bid.objects.filter(name__startswith="bid").exists()


def test_a_change_that_does_not_matter_has_nothing_judged_again(warm, monkeypatch):
    def elsewhere():
        Resource.objects.filter(code="BRAVO_1").update(capacity_mw=400)
        warm.bid("BRAVO_1", offer("RRS", 1, 1, 10, 5))
        monkeypatch.delattr(bidding, "judge")

    meanwhile(monkeypatch, elsewhere)
    assert len(bidding.submit(VENUE, drafts(warm))) == 25
    assert check_chain().faults == []


def test_a_change_that_is_rolled_back_is_not_remembered(warm):
    with market_lock():
        Resource.objects.filter(code="ALPHA_1").update(capacity_mw=900)
        warm.bid("ALPHA_1", offer("RRS", 5, 5, 800, 5))
        transaction.set_rollback(True)
    with pytest.raises(Refused, match="has 500 MW free"):
        warm.bid("ALPHA_1", offer("RRS", 5, 5, 800, 5))


def test_near_the_close_the_lock_is_asked_for_first(warm):
    def is_ahead(second):
        clock.set_sandbox_clock(eve(12, 59, second))
        return Ahead.of(VENUE, 10_000, [DAY], [warm.qses["ALPHA"]]) is not None

    assert (is_ahead(0), is_ahead(40)) == (True, False)


def test_a_batch_leaves_the_receipts_and_the_trail_that_single_bids_would(warm):
    added = bidding.submit(VENUE, drafts(warm))
    replaced = bidding.submit(VENUE, drafts(warm, 30, price=60), replace_namesakes=True)
    stored = Bid.objects.in_bulk()
    assert [bid.pk for bid in replaced[:25]] == [bid.pk for bid in added]
    assert [bid.audited_values() for bid in replaced] == [stored[bid.pk].audited_values() for bid in replaced]
    receipts = BidVersion.objects.filter(bid=added[7].pk).order_by("number")
    assert [(r.number, r.action, r.name, r.terms.offers[0].price, r.at) for r in receipts] == [
        (1, "submitted", "bid “7”", 50, added[7].submitted_at),
        (2, "edited", "bid “7”", 60, replaced[7].submitted_at),
    ]
    edit, entry = AuditEntry.objects.filter(subject=f"ALPHA/bid “7” for {DAY}")
    assert [name for name, _, _ in edit.changes()] == ["document", "version", "submitted_at"]
    assert (entry.action, entry.changes()[0]) == ("added", ("id", None, added[7].pk))
    assert check_chain().faults == []


def test_replacing_many_bids_takes_no_more_queries_than_replacing_fewer(warm):
    def queries(count, price):
        with CaptureQueriesContext(connection) as made:
            bidding.submit(VENUE, drafts(warm, count, price), replace_namesakes=True)
        return len(made)

    queries(45, 50)
    assert queries(45, 60) == queries(20, 70)


def test_a_bid_in_a_rush_reads_only_the_market_and_the_bids_beside_it(warm):
    with CaptureQueriesContext(connection) as made:
        bidding.submit(VENUE, drafts(warm, 1))
    reads = re.findall(r"FROM \W?(\w+)\b(?!\()", "\n".join(query["sql"] for query in made))
    assert reads == ["marketportal_market", "bids_bid"]


def test_a_tick_with_nothing_to_do_leaves_what_was_read_in_force(warm):
    warm.plan({"RRS": {17: 100}})
    tick()
    mark = Market.current().mark
    tick()
    assert Market.current().mark == mark


def previewed(portal, price=50, names=range(25), **options):
    rows = [f"{DAY},ALPHA,ALPHA_1,bid {number},RRS,1,2,10,{price}" for number in names]
    content = "\n".join(["Operating Day,QSE,Resource,Bid,Service,From,To,MW,Price", *rows]).encode()
    return uploads.preview(portal.users["trader"], "bids", "bids.csv", content, **options)


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_while_a_file_waits_for_the_lock_counts(warm, monkeypatch, change):
    upload = previewed(warm)
    meanwhile(monkeypatch, lambda: CHANGES[change](warm), uploads)
    with pytest.raises(Conflict, match="Something changed after the preview"):
        uploads.confirm(upload)
    assert not Bid.objects.filter(name__startswith="bid").exists()


def test_a_file_that_is_confirmed_twice_at_once_is_saved_once(warm, monkeypatch):
    upload = previewed(warm)
    meanwhile(monkeypatch, lambda: uploads.confirm(Upload.objects.get()), uploads)
    assert uploads.confirm(upload).confirmed_at
    assert BidVersion.objects.count() == 26


def test_a_file_replaces_adds_and_withdraws_without_being_judged_under_the_lock(warm, monkeypatch):
    uploads.confirm(previewed(warm))
    upload = previewed(warm, 60, range(5, 30), withdraw_unmentioned=True)
    meanwhile(monkeypatch, lambda: monkeypatch.delattr("bids.services.bid_changes.judge"), uploads)
    uploads.confirm(upload)
    standing = Bid.objects.filter(withdrawn_at=None)
    assert {bid.name: (bid.version, bid.terms.offers[0].price) for bid in standing} == {
        f"bid {number}": (2 if number < 25 else 1, 60) for number in range(5, 30)
    }
    receipts = Counter(BidVersion.objects.values_list("action", "number"))
    assert receipts == {("submitted", 1): 31, ("edited", 2): 20, ("withdrawn", 2): 6}
    assert check_chain().faults == []
