"""A run's life, from 13:00 to its posting. `Portal.settled_day` works its figures out."""

import json
from datetime import timedelta
from decimal import Decimal

import pytest
from django.urls import reverse
from msgspec.structs import replace

from bids.models import MarketDay
from clearing.models import Award, Price, Run
from clearing.services import day_ahead, review, runs
from marketportal.errors import Refused
from marketportal.models import RuleSet
from settlement.models import Settlement, Statement
from tests.portal import DAY, eve
from tests.support import offer


def short_day(portal):
    """60 of 100 MW at $10, so the price is flagged."""
    portal.plan({"RRS": {17: 100}})
    portal.bid("ALPHA_1", offer("RRS", 17, 17, 60, 10))
    return portal.close()


def posted_prices(portal):
    return portal.client().get(reverse("api-prices", args=[DAY]))


def saved_nothing():
    return not any(model.objects.exists() for model in (Price, Award, Settlement, Statement))


def test_a_day_without_flags_is_posted_and_settled_at_once(portal):
    assert portal.settled_day().state == "posted"
    rows = [(row["service"], row["hour"], row["mcpc"], row["mw"], row["flags"]) for row in posted_prices(portal).json()]
    assert rows == [("RRS", 17, 12, 100, []), ("RRS", 18, 12, 100, [])]
    assert portal.amounts("ALPHA") == {"PCRR": -960, "MWP": -1200}
    assert portal.amounts("BRAVO") == {"PCRR": -1440}
    assert portal.amounts("CITY") == {"LARR": 2400, "MWA": 1200}


def test_the_posting_says_what_three_part_bids_saved(portal):
    portal.settled_day()
    posting = portal.client().get(reverse("api-posting", args=[DAY])).json()
    assert posting["make_whole_total"] == 1200
    assert posting["saved_by_three_part_bids"] == 2 * 100 * 50 - 3600


def test_the_price_history_weighs_each_hour_by_the_mw_bought(portal):
    portal.plan({"RRS": {17: 100, 18: 50}})
    portal.bid("BRAVO_1", offer("RRS", 17, 17, 200, 10), offer("RRS", 18, 18, 200, 20))
    portal.close()
    head, row = portal.client().get(reverse("price-history"), {"export": "days"}).content.decode().splitlines()
    day = dict(zip(head.split(","), row.split(","), strict=True))
    assert (day["RRS mean MCPC ($/MW)"], day["RRS bought (MW-hours)"]) == ("13.33", "150.0")  # $2,000 for 150 MW
    assert (day["NSRS mean MCPC ($/MW)"], day["NSRS bought (MW-hours)"]) == ("", "0.0")


def test_nothing_runs_before_13_00_and_ticks_start_one_run(portal):
    portal.plan({"RRS": {1: 10}})
    portal.bid("ALPHA_1", offer("RRS", 1, 1, 10, 1))
    portal.at(eve(12, 59, 50))
    assert (Run.objects.count(), posted_prices(portal).status_code) == (0, 404)
    for minute in (1, 2, 45):
        portal.at(eve(13, minute))
    assert (Run.objects.count(), Statement.objects.count()) == (1, 3)


def test_a_flagged_price_waits_for_review_until_13_30(portal):
    assert short_day(portal).state == "review"
    portal.at(eve(13, 29))
    assert (posted_prices(portal).status_code, Statement.objects.count()) == (404, 0)
    assert portal.client("trader").get(reverse("api-awards")).json()["count"] == 0
    portal.at(eve(13, 30))
    assert posted_prices(portal).json()[0]["flags"] == ["shortfall"]
    assert "still under review" in portal.client().get(reverse("prices")).text


def test_accepting_the_last_open_price_posts_the_day(portal):
    price = short_day(portal).prices.get()
    portal.client("admin").post(reverse("price-accept"), {"price": price.pk, "note": ""})
    assert posted_prices(portal).status_code == 404
    portal.client("admin").post(reverse("price-accept"), {"price": price.pk, "note": "A private note."})
    assert portal.amounts("ALPHA") == {"PCRR": -600}
    assert "A private note." not in portal.client().get(reverse("prices")).text


def test_a_correction_cannot_pay_anyone_less_than_they_asked(portal):
    with pytest.raises(Refused, match=r"\$9.99 is below \$10.00"):
        review.correct(short_day(portal).prices.get(), Decimal("9.99"), "Too high.")


def test_a_correction_goes_into_the_case_and_changes_no_award(portal):
    run = portal.settled_day()
    awards = list(Award.objects.values_list("bid", "hour", "tenths"))
    review.correct(run.prices.get(period=17), Decimal(22), "A wrong input.")
    portal.work()
    assert list(Award.objects.values_list("bid", "hour", "tenths")) == awards
    # 40 MW x $10 more is paid as capacity, and clawed back from the make-whole payment.
    assert portal.amounts("ALPHA") == {"PCRR": -1360, "MWP": -800}
    case = json.loads(Settlement.objects.first().case)
    assert case["price_corrections"] == [{"service": "RRS", "hour": 17, "mcpc": 22, "reason": "A wrong input."}]


def test_a_day_without_a_fip_fails_with_the_cause_and_can_be_run_again(portal):
    portal.plan({"RRS": {1: 10}})
    portal.bid("ALPHA_1", offer("RRS", 1, 1, 10, 1))
    MarketDay.objects.update(fip=None)
    assert "No Fuel Index Price" in portal.client("admin").get(reverse("board")).text
    failed = portal.close()
    assert "has no Fuel Index Price" in portal.client("admin").get(reverse("run", args=[failed.pk])).text
    portal.client("admin").post(reverse("inputs", query={"day": DAY}), {"fip": "3"})
    portal.client("admin").post(reverse("run-day", args=[DAY]))
    assert list(Run.objects.values_list("version", "state")) == [(2, "posted"), (1, "failed")]


def test_the_board_warns_of_too_few_bids(portal):
    portal.plan({"RRS": {17: 100}})
    portal.bid("ALPHA_1", offer("RRS", 17, 17, 60, 10))
    assert "Responsive Reserve: up to 40 MW short" in portal.client("admin").get(reverse("board")).text


def test_a_solver_that_fails_saves_nothing_and_says_why(portal, monkeypatch):
    def broken(case, progress):
        raise RuntimeError("out of memory")

    monkeypatch.setattr(day_ahead, "clear", broken)
    run = portal.settled_day()
    assert (run.state, saved_nothing()) == ("failed", True)
    assert "out of memory" in portal.client("admin").get(reverse("run", args=[run.pk])).text


def test_a_result_that_fails_verification_is_never_posted(portal, monkeypatch):
    honest = day_ahead.clear

    def crooked(case, progress):
        outcome = honest(case, progress)
        return replace(outcome, prices=[replace(price, mcpc=Decimal(13)) for price in outcome.prices])

    monkeypatch.setattr(day_ahead, "clear", crooked)
    run = portal.settled_day()
    assert (run.state, saved_nothing()) == ("failed", True)
    assert "mcpc" in run.error


def test_running_again_makes_a_version_and_the_old_one_stays(portal):
    first = portal.settled_day()
    portal.plan({"RRS": {17: 60, 18: 60}})
    portal.client("admin").post(reverse("run", args=[first.pk]), {"reason": "The plan was wrong."})
    assert list(Run.objects.values_list("version", "state")) == [(2, "posted"), (1, "superseded")]
    assert (portal.amounts("ALPHA"), portal.amounts("CITY")) == ({}, {"LARR": 1200})
    assert first.awards.count() == 4


def test_a_run_keeps_the_rules_of_its_own_day(portal):
    RuleSet.objects.create(effective_from=DAY, price_cap=500)
    RuleSet.objects.create(effective_from=DAY + timedelta(1), price_cap=11)
    assert json.loads(portal.settled_day().case)["rules"]["price_cap"] == 500


def test_a_message_that_comes_again_does_nothing(portal):
    runs.clear(portal.settled_day().pk)
    portal.work()
    assert (Settlement.objects.count(), Statement.objects.count(), Run.objects.get().attempts) == (1, 3, 1)


def test_yesterdays_price_stands_where_nothing_could_be_bought(portal):
    portal.settled_day()
    portal.plan({"RRS": {17: 100}}, DAY + timedelta(1))
    price = portal.close(DAY + timedelta(1)).prices.get()
    assert (price.cents, sorted(price.flags)) == (1200, ["carried_forward", "shortfall"])


def what_if(portal, **changes):
    form = portal.client("admin").get(reverse("what-if-new")).context["form"]
    given = {field.name: field.value() for field in form if field.value() not in (None, False)}
    return portal.client("admin").post(reverse("what-if-new"), given | {"first": 1, **changes}, follow=True)


def test_a_what_if_does_not_count_a_correction_as_its_own_effect(portal):
    price = portal.settled_day().prices.get(product="RRS", period=17)
    portal.client("admin").post(reverse("price", args=[price.pk]), {"amount": "90", "reason": "Scarcity."})
    assert portal.amounts("CITY")["LARR"] == 10_200
    page = what_if(portal, without_bid="BRAVO/dear")
    assert not any(change for *_, change in page.context["figures"])
    assert "before its price corrections" in page.text


def test_a_what_if_puts_each_error_at_its_field(portal):
    portal.settled_day()
    assert what_if(portal, laar_rrs_share=50).context["form"].errors == {
        "laar_rrs_share": ["This is 50, and must be from 0 to 1."]
    }
    assert list(what_if(portal, without_bid="none").context["form"].errors) == ["without_bid"]


def test_a_what_if_shows_both_sides_and_posts_nothing(portal):
    portal.settled_day()
    page = what_if(portal, without_qse="ALPHA")
    figures = {name: (before, after) for name, _, before, after, _ in page.context["figures"]}
    assert figures["Load pays in all ($)"] == (3600, 10_000)
    assert (Run.objects.count(), Statement.objects.count()) == (1, 3)


def test_an_empty_market_tells_its_admin_where_to_begin(db, client, django_user_model):
    client.force_login(django_user_model.objects.create_superuser("admin"))
    assert "Begin under Registry" in client.get(reverse("home")).text
