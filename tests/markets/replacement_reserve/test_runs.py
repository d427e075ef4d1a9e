"""Runs in the portal: when they start, what they read, and what they settle again."""

from decimal import Decimal

import pytest
from django.urls import reverse

from bids.models import Resource
from bids.services.capacity import Room, free_capacity
from clearing.engine.replacement_reserve.case import Forfeit
from clearing.services import review, runs
from marketportal.domain.hours import market_time
from marketportal.errors import Refused
from marketportal.models import Notice
from markets.replacement_reserve.models import Forecast, LocalConstraint, ReserveAward
from markets.replacement_reserve.services import bidding, network, running
from markets.replacement_reserve.services.inputs import PLANS, RELIEFS
from markets.replacement_reserve.services.postings import local_costs
from tests.markets.replacement_reserve.market import all_day, first_run, forecast, latest_run, offer, set_up, terms
from tests.portal import DAY, eve
from tests.support import offer as day_ahead_offer


@pytest.fixture
def market(portal):
    set_up(portal)
    return portal


def awarded(hour=17):
    return sorted(
        (a.resource.code, a.tenths / 10, a.pay_cents / 100) for a in ReserveAward.in_force(DAY).filter(hour=hour)
    )


def run_once_more(market):
    run = running.start(DAY, "The forecast rose.")
    market.work()
    run.refresh_from_db()
    return run


def test_the_market_runs_once_at_18_and_posts_by_itself(market):
    offer("ALPHA_1", 150)
    market.at(eve(17, 59))
    assert latest_run() is None
    run = first_run(market)
    market.at(eve(18, 1))
    assert (latest_run(), run.state) == (run, "posted")
    assert (market.amounts("ALPHA"), market.amounts("CITY")) == ({"PCRP": -1200}, {"UCRP": 1200})  # 8/2 + 2 = $6
    assert (
        "ALPHA_1 is awarded 100 MW in hour ending 17:00 to 18:00"
        in Notice.objects.get(qse__code="ALPHA", title__contains="awards").body
    )
    assert free_capacity(DAY, [market.resources["ALPHA_1"]])[Room("ALPHA_1", 17, False)] == 4000


def test_a_second_run_counts_earlier_awards_as_on_line_and_its_price_settles_them_again(market):
    offer("ALPHA_1", 120)
    first_run(market)
    forecast(150)
    offer("BRAVO_2", 100, start=20, hourly=5)
    second = run_once_more(market)
    # 50 MW more: the 20 that ALPHA has left, and 30 from BRAVO at 20/2 + 5 = $15.
    assert awarded() == [("ALPHA_1", 20, 300), ("ALPHA_1", 100, 1500), ("BRAVO_2", 30, 450)]
    assert market.amounts("ALPHA") == {"PCRP": -3600}

    review.correct(second.prices.get(product="NORTH", period=17), Decimal(1), "Made up.")
    market.work()
    assert awarded() == [("ALPHA_1", 20, 120), ("ALPHA_1", 100, 600), ("BRAVO_2", 30, 450)]
    assert [market.amounts(qse) for qse in ("ALPHA", "BRAVO", "CITY")] == [
        {"PCRP": -2520},
        {"PCRP": -900},
        {"UCRP": 3420},
    ]


def test_a_unit_that_has_gone_on_line_for_its_award_is_not_counted_twice(market):
    offer("ALPHA_1", 100)
    offer("BRAVO_2", 100, hourly=9)
    first_run(market)
    PLANS.save(DAY, {"resource": market.resources["ALPHA_1"]}, all_day(status="ON", hsl=100))
    forecast(130)
    assert [a.tenths for a in run_once_more(market).reserve_awards.all()] == [300, 300]


def test_running_again_replaces_the_awards_until_a_later_run_builds_on_them(market):
    offer("ALPHA_1", 100)
    run = first_run(market)
    forecast(70)
    market.client("admin").post(reverse("run", args=[run.pk]), {"reason": "The forecast was wrong."})
    assert (awarded(), market.amounts("ALPHA")) == ([("ALPHA_1", 70, 420)], {"PCRP": -840})
    run_once_more(market)
    with pytest.raises(Refused, match="A later run has built"):
        running.PROCESS.run_again(run, "Again.")


def test_a_run_that_starts_late_counts_lead_times_from_then(market):
    offer("ALPHA_1", 100, lead_minutes=61)
    offer("BRAVO_2", 100, hourly=50)
    market.at(market_time(DAY, 14, 59).replace(second=30))
    assert [(a.resource.code, a.hour) for a in latest_run().reserve_awards.all()] == [("ALPHA_1", 18), ("BRAVO_2", 17)]


def test_day_ahead_awards_that_came_after_the_bid_are_held_back(market):
    offer("ALPHA_1", 500)
    offer("BRAVO_2", 100, hourly=9)
    market.plan({"RRS": {17: 460}})
    market.bid("ALPHA_1", day_ahead_offer("RRS", 17, 17, 460, 5))
    market.close()
    first_run(market)
    assert [row[:2] for row in awarded()] == [("ALPHA_1", 40), ("BRAVO_2", 60)]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: Forecast.objects.filter(zone__code="NORTH").delete(), "no load forecast for NORTH on 2026-07-15"),
        (
            lambda: Resource.objects.filter(code="ALPHA_1").update(zone="MARS"),
            "ALPHA_1 lies in the unknown zone “MARS”",
        ),
    ],
)
def test_a_missing_forecast_or_an_unknown_zone_stops_the_run_and_is_named(market, spoil, message):
    offer("ALPHA_1")
    spoil()
    assert message in market.client("admin").get(reverse("reserve-operations")).text
    run = first_run(market)
    assert (run.state, message in run.error, market.statement("ALPHA")) == ("failed", True, None)


def test_a_shortfall_waits_for_review_and_operators_hear_of_it_and_of_the_orders(market):
    network.set_out_of_merit("BRAVO_2", Decimal(40), rmr=False)
    forecast(250)
    run = first_run(market)
    page = market.client("admin").get(reverse("price", args=[run.prices.get(product="SOUTH", period=17).pk])).text
    assert (run.state, "The system is 50 MW short" in page, awarded()) == ("review", True, [])
    market.at(eve(18, 31))
    assert market.amounts("BRAVO") == {"PCOOMRP": -16000}
    assert "BRAVO_2 is ordered out of merit for 200 MW" in Notice.objects.get(audience=Notice.Audience.OPERATORS).body


def test_tied_bids_may_bid_again_and_the_run_is_then_repeated(market):
    early, late, other = offer("ALPHA_1", 100), offer("BRAVO_2", 100), offer("ALPHA_LAAR", 50, hourly=90)
    run = first_run(market)
    with pytest.raises(Refused, match="evaluating"):
        bidding.edit(late, None, terms(hourly=1))
    market.client("admin").post(reverse("reserve-rebids", args=[run.pk]))
    assert Notice.objects.filter(title__startswith="Re-bid asked").count() == 2
    bidding.edit(late, None, terms(hourly=1))
    with pytest.raises(Refused, match="evaluating"):
        bidding.edit(other, None, terms(50, hourly=0))
    market.at(eve(18, 31))
    assert (latest_run().version, awarded()) == (2, [("BRAVO_2", 100, 500)])
    assert (
        "its bid price is $6.00, and a MW was worth $5.00"
        in market.client("trader").get(reverse("reserve-bid", args=[early.pk])).text
    )


def test_a_rebid_after_an_early_run_is_not_rejected_as_late(market):
    offer("ALPHA_1", 100)
    tied = offer("BRAVO_2", 100)
    market.at(eve(16, 10))
    run = running.start(DAY)
    market.work()
    until = running.ask_for_rebids(run)
    bidding.edit(tied, None, terms(hourly=1))
    market.at(eve(16, 45))
    assert latest_run().version == 1
    with pytest.raises(Refused, match="late for any run until 18:00:00"):
        running.PROCESS.run_again(run, "Made up")
    market.at(eve(18, 1))
    assert (until, awarded()) == (eve(18), [("BRAVO_2", 100, 500)])


def test_a_forfeit_reaches_the_statement_as_a_resettlement(market, monkeypatch):
    offer("ALPHA_1", 150)
    run = first_run(market)
    monkeypatch.setattr(running, "FORFEITS", [lambda _: [Forfeit("ALPHA_1", 17, missing_mw=Decimal(100))]])
    runs.settle_again(run, "It was off line for an interval.")
    market.work()
    assert (market.amounts("ALPHA"), market.amounts("CITY")) == ({"PCRP": -1050}, {"UCRP": 1050})
    assert (market.statement("ALPHA").version, awarded()) == (2, [("ALPHA_1", 100, 600)])


def test_local_costs_are_kept_by_constraint_and_a_later_run_buys_only_the_relief_that_is_left(market):
    forecast(0)
    network.set_local_constraint("LINE", {"ALPHA_1": Decimal("0.5")})
    line = {"constraint": LocalConstraint.objects.get()}
    RELIEFS.save(DAY, line, {("needed", 17): Decimal(10)})
    offer("ALPHA_1", 100)
    first_run(market)
    RELIEFS.save(DAY, line, {("needed", 17): Decimal(25)})
    run_once_more(market)
    assert awarded() == [("ALPHA_1", 20, 200), ("ALPHA_1", 30, 300)]
    assert local_costs(DAY, DAY) == {"LINE": {DAY: 50000}}
    assert "2026-07-15,500.00" in market.client("auditor").get(reverse("reserve-local-costs"), {"export": "csv"}).text


def test_the_need_counts_only_the_bids_that_the_next_run_could_award(market):
    def standing(*hours):
        lines = market.client("admin").get(reverse("reserve-operations"), {"day": DAY}).context["need"]["lines"]
        cells = next(line.cells for line in lines if line.label == "Bids standing")
        return [cells[hour - 1].text for hour in hours]

    offer("ALPHA_1", 150, lead_minutes=8 * 60)
    offer("BRAVO_2", 30, 80, expires_at=eve(20))
    assert standing(2, 3, 17) == ["30", "180", "180"]  # Eight hours from 18:00 is when hour 3 begins.
    first_run(market)
    assert standing(3, 4, 17) == ["30", "180", "80"]  # Now they count from just after 18:00, and 100 MW are awarded.
    market.at(market_time(DAY, 8, 30))
    assert standing(10, 11, 17, 18, 19) == ["–", "0", "0", "50", "150"]
