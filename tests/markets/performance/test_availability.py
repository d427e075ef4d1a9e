"""ALPHA_1 is awarded 100 MW in hours 17 and 18, at $8 a start and $2 an hour: $6 a MW, so $600 for each hour."""

from decimal import Decimal

import pytest

from clearing.services import review
from marketportal.models import Notice
from marketportal.services import clock
from markets.balancing.models import BalancingBid, Instruction
from markets.balancing.services import hours
from markets.performance.models import Assessment
from markets.replacement_reserve.models import OutOfMeritTerms, Zone
from markets.replacement_reserve.services import running
from tests.markets.performance.support import at, post, send
from tests.markets.replacement_reserve import market
from tests.portal import DAY, eve


@pytest.fixture
def awarded(portal):
    market.set_up(portal)
    market.offer("ALPHA_1", 150)
    market.first_run(portal)
    return portal


def verdicts():
    return list(Assessment.objects.order_by("at").values_list("verdict", "forfeit_cents"))


def test_an_interval_off_line_is_forfeited_in_a_resettlement_that_adds_up_to_zero(awarded):
    awarded.at(at(18))
    assert verdicts() == [("unjudged", 0)] * 2
    assert Notice.objects.filter(title__startswith="Cannot be judged").count() == 1
    send(awarded, "ALPHA_1", at(16), [0] * 3 + [40] * 117)
    assert verdicts() == [("failed", 15000), ("passed", 0)]
    assert (awarded.amounts("ALPHA"), awarded.amounts("CITY")) == ({"PCRP": -1050}, {"UCRP": 1050})
    assert awarded.statement("ALPHA").kind == "resettlement"
    assert "$150.00" in awarded.client("viewer").get(Assessment.objects.last().get_absolute_url()).text

    send(awarded, "ALPHA_1", at(16), [0] * 3, user="admin", online=True)
    assert verdicts() == [("passed", 0)] * 2
    assert (awarded.amounts("ALPHA"), awarded.statement("ALPHA").version) == ({"PCRP": -1200}, 3)


def test_a_qse_reports_that_it_cannot_deliver_and_later_that_it_can(awarded):
    clock.set_sandbox_clock(at(16, 20))
    client = awarded.client("trader")
    form = client.get("/performance/availability/new/").context["form"].initial | {"mw": "40", "reason": "A leak."}
    assert (form["resource"], form["first"], form["last"]) == ("ALPHA_1", "17", "18")
    for wrong, words in (
        ({"mw": "101"}, "at most the 100 MW awarded"),
        ({"first": "3", "last": "4"}, "Its awards are for hours ending 17:00 to 18:00"),
        ({"last": "16"}, "before the first hour"),
        ({"last": "x"}, "not an hour ending"),
    ):
        assert words in client.post("/performance/availability/new/", form | wrong).text
    assert "We can deliver again" in client.post("/performance/availability/new/", form, follow=True).text
    assert "ALPHA_1 cannot deliver 40 MW" in awarded.client("dispatcher").get("/notices/").text

    clock.set_sandbox_clock(at(17, 5))
    (outage,) = client.get("/api/v1/outages/").json()["results"]
    assert post(awarded, f"outages/{outage['id']}/end").json()["ends_at"] == "2026-07-15T17:15:00-05:00"
    awarded.at(at(18))
    # 40 MW x $6 / 4 is $60, from 16:15 to 17:15.
    assert verdicts() == [("failed", 18000), ("failed", 6000)]
    assert (awarded.amounts("ALPHA"), awarded.amounts("CITY")) == ({"PCRP": -960}, {"UCRP": 960})


def test_a_forfeit_follows_a_corrected_price(awarded):
    said = {"resource": "ALPHA_1", "operating_day": DAY, "from": 17, "to": 17, "reason": "No fuel."}
    assert post(awarded, "outages", **said | {"to": 25}).json()["detail"] == "2026-07-15 has 24 hours, and no hour 25."
    assert [post(awarded, "outages", user, **said).status_code for user in ("bravo", "trader", "trader")] == [
        400,
        201,
        409,
    ]
    awarded.at(at(17))
    assert awarded.amounts("ALPHA") == {"PCRP": -600}
    price = market.latest_run().prices.get(product="NORTH", period=17)
    review.correct(price, Decimal(10), "A wrong forecast.")
    awarded.work()
    assert (verdicts()[0], awarded.amounts("ALPHA")) == (("failed", 100000), {"PCRP": -600})


def test_an_oomc_order_needs_the_qses_own_balancing_bids(portal):
    market.set_up(portal)
    OutOfMeritTerms.objects.create(resource=portal.resources["ALPHA_1"], oomc_price=8)
    market.first_run(portal)
    portal.at(eve(20))
    terms = {"side": "up", "first": 17, "last": 18, "curve": '[{"price": 50, "mw": 60}]', "submitted_at": eve(19)}
    BalancingBid.objects.create(day_id=DAY, qse=portal.qses["ALPHA"], zone=Zone.objects.get(code="NORTH"), **terms)
    portal.at(at(18))
    assert verdicts() == [("failed", 32000)] * 2  # 40 MW x $8
    assert (portal.amounts("ALPHA"), portal.statement("ALPHA").version) == ({"PCOOMRP": -960}, 2)


def report(portal, first, last, mw=None):
    said = {"resource": "ALPHA_1", "operating_day": DAY, "from": first, "to": last, "mw": mw, "reason": "A leak."}
    return post(portal, "outages", **said).json()["id"]


def need_100_mw(portal, *intervals):
    rows = [{"interval": interval, "need_mw": {"NORTH": 100}} for interval in intervals]
    assert portal.client("dispatcher").put(f"/api/v1/balancing/days/{DAY}/needs/", rows, "application/json").json()


def instructed():
    return {row.interval: row.tenths / 10 for row in Instruction.objects.filter(day=DAY)}


def test_reported_mw_are_not_dispatched_once_a_new_hour_is_frozen(awarded):
    clock.set_sandbox_clock(at(16, 10))
    need_100_mw(awarded, 67, 68, 69)
    awarded.at(at(16, 20))
    report(awarded, 17, 18, 40)
    report(awarded, 18, 18, 25)
    assert "hour ending 17:00 is already frozen" in Notice.objects.get(title__endswith="deliver 40 MW").body
    assert "frozen" not in Notice.objects.get(title__endswith="deliver 25 MW").body
    awarded.at(at(16, 50))
    assert instructed() == {67: 100, 68: 100, 69: 60}
    frozen = hours.frozen(DAY)
    report(awarded, 17, 18)
    assert {hour: hours.freeze(DAY, hour) for hour in (17, 18)} == frozen


def test_a_report_is_taken_back_only_for_hours_that_can_still_dispatch_its_mw(awarded):
    clock.set_sandbox_clock(at(15, 30))
    both, first = report(awarded, 17, 18), report(awarded, 17, 17, 30)
    need_100_mw(awarded, *range(65, 70))
    awarded.at(at(15, 50))
    assert "17:00 is frozen without these MW" in post(awarded, f"outages/{first}/end").json()["detail"]
    assert post(awarded, f"outages/{both}/end").json()["ends_at"] == "2026-07-15T17:00:00-05:00"
    awarded.at(at(17))
    assert (instructed(), verdicts()[0]) == ({69: 100}, ("failed", 60000))


def test_the_stack_and_the_forfeit_take_the_same_mw_off_the_latest_award(awarded):
    awarded.at(eve(19))
    market.forecast(130)
    market.offer("ALPHA_1", 30, 0, 1, energy_price=Decimal(45))
    running.start(DAY, "More load.")
    awarded.work()
    report(awarded, 17, 17, 40)
    # Run 2 loses all its 30 MW, and run 1 the other 10 MW. Both are paid the hour's highest MCPC, $6.
    assert [(bid.curve[0].price, bid.curve[0].mw) for bid in hours.freeze(DAY, 17).bids] == [(60, 90)]
    awarded.at(at(17))
    assert sorted(cents for _, cents in verdicts() if cents) == [6000, 18000]


def test_a_check_is_still_to_come_until_its_hour_begins(awarded):
    client = awarded.client("viewer")
    for when, to_come in ((at(15, 59), 2), (at(16), 1)):
        clock.set_sandbox_clock(when)
        for query in ({}, {"export": "csv"}):
            text = client.get("/performance/checks/", query).getvalue().decode()
            assert (text.count("Still to come"), text.count("Under way")) == (to_come, 2 - to_come)
