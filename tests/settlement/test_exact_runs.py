"""What admins and auditors see of a run's proof, of the other objective, and of a replay under another search."""

from decimal import Decimal

import pytest
from django.urls import reverse

from clearing.engine.auction import selection
from marketportal.domain.documents import encode, parse
from marketportal.models import RuleSet
from settlement.results.cases import read_case
from settlement.results.replay import replay
from tests.clearing.test_runs import what_if
from tests.portal import eve
from tests.settlement.verifier.forgery import cleared_as_if
from tests.support import bid, day, offer, owes, result_of


def thin_day(portal):
    """The last 10 MW cost $100 each as bid, or $1,050 with ALPHA_CT's start. It is posted at 13:30."""
    portal.plan({"NSRS": {17: 400}})
    portal.bid("ALPHA_1", offer("NSRS", 17, 17, 390, 5))
    portal.bid("BRAVO_1", offer("NSRS", 17, 17, 100, 100))
    portal.bid("ALPHA_CT", offer("NSRS", 17, 17, 20, 5), startup_cost=1000)
    run = portal.close()
    portal.at(eve(13, 31))
    run.refresh_from_db()
    return run


def test_the_runs_page_shows_both_gaps_and_the_review_page_the_hull_price(portal):
    run = thin_day(portal)
    # At $5 + $1,000 / 20 MW, the bound is 400 x $55 - 390 x $50 = $2,500, against $2,950.
    assert (run.gap, run.verified_gap) == (0, Decimal("0.152543"))
    page = portal.client("auditor").get(reverse("run", args=[run.pk])).text
    assert "The search proved it to be the least." in page
    assert "15.2543%" in page
    assert "As bid, under edition 2 of the rules." in page
    verified = portal.client("auditor").post(reverse("settlement-check", args=[run.settlements.get().pk]), follow=True)
    assert "The verifier proves a gap of 15.2543%." in verified.text
    review = portal.client("admin").get(reverse("price", args=[run.prices.get().pk])).text
    assert "The price that counts starts: $55.00" in review
    assert review.index("$55.00") < review.index("What set it")


def test_the_gap_of_a_run_for_the_least_bill_is_not_shown_as_a_failed_search(portal):
    RuleSet.objects.update(objective="load_payments")
    page = portal.client("admin").get(reverse("run", args=[thin_day(portal).pk])).text
    assert "For load, under edition 2 of the rules." in page
    assert "1.6667%" in page  # $50 of $3,000
    assert "is spent to lower the bill" in page


@pytest.mark.parametrize(
    ("objective", "bills"), [("as_bid", [40_000, 3000, 40_000]), ("load_payments", [3000, 40_000, 40_000])]
)
@pytest.mark.studies
def test_a_study_shows_the_day_under_the_other_objective(portal, objective, bills):
    RuleSet.objects.update(objective=objective)
    run = thin_day(portal)
    assert portal.statement("CITY").cents == 100 * bills[0]
    for reader in ("admin", "auditor"):
        page = portal.client(reader).get(reverse("run", args=[run.pk]))
        (panel,) = (panel for panel in page.context["panels"] if "columns" in panel)
        paid = next(cells for name, _, cells in panel["rows"] if name == "Load pays in all ($)")
        assert paid == [(bill, bill - bills[0]) for bill in bills]
        assert "Without three-part bids" in page.text


def test_a_what_if_can_choose_the_objective(portal):
    thin_day(portal)
    page = what_if(portal, objective="load_payments")
    figures = {name: (before, after) for name, _, before, after, _ in page.context["figures"]}
    assert (figures["Load pays in all ($)"], figures["As-bid cost ($)"]) == ((40_000, 3000), (2950, 3000))
    assert "Objective: the least bill for load" in page.text
    assert "is not proven" in page.text


def test_a_replay_says_that_it_held_the_selection_of_a_run_that_was_not_exact(portal, monkeypatch):
    with monkeypatch.context() as older_engine:
        older_engine.setattr(selection, "WORK_LIMIT", 0)
        older_engine.setattr(
            "clearing.engine.auction.greedy.greedy_commitment",
            lambda auction: {unit: {17: frozenset()} for unit in auction.units if unit.needs_striking},
        )
        run = thin_day(portal)
    assert (run.gap > 0, portal.amounts("CITY")) == (True, {"LANS": 2000, "MWA": 1000})
    check = reverse("settlement-check", args=[run.settlements.get().pk])
    page = portal.client("auditor").post(check, {"replay": ""}, follow=True).text
    assert "held the stored selection of struck hours and blocks, and reproduced every award, price and amount" in page


BIDS = [
    bid("BEST", offer("RRS", 1, 2, 10, 1), startup_cost=100),
    bid("NEXT", offer("RRS", 1, 2, 10, 2), startup_cost=100),
    bid("BLOCK", offer("RRS", 1, 2, 5, 0), kind="laar", block=True),
]
CASE = day([owes("L", "RRS", 1, 2, 15)], BIDS, rules={"gap": 0.2})


def replayed(result):
    return replay(read_case(encode(CASE)), parse(encode(result)))


def test_a_held_replay_must_still_reproduce_every_price_and_amount():
    stored = cleared_as_if(CASE, BEST=None) | {"gap": Decimal("0.15")}  # $140, where $120 is the least.
    assert (replayed(result_of(CASE)).held, replayed(stored).held, replayed(stored).faults) == (False, True, [])
    stored["statements"]["L"]["MWA"] += 1
    stored["prices"][0]["mcpc"] = 3
    assert replayed(stored).faults == ["`prices` is not as stored.", "`statements` is not as stored."]


def test_a_run_that_claimed_more_than_is_true_is_not_excused():
    stored = cleared_as_if(CASE, BEST=None)
    assert not replayed(stored).held
    assert "`struck` is not as stored." in replayed(stored).faults
    assert replayed(stored | {"gap": Decimal("0.1")}).faults == [
        "`gap` is too small: the day can be cleared for $120.00."
    ]
