"""The verifier's own bound from a result's `proof`, and its search for a better selection."""

from decimal import Decimal
from functools import reduce
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearing.engine.auction import selection
from marketportal.domain.documents import encode, parse
from settlement.results.cases import read_case
from settlement.results.replay import Replayed, replay
from settlement.verifier.checks import proven_gap
from settlement.verifier.markets.day_ahead import cost_and_bound
from tests.clearing.engine.brute_force import SERVICES, Search
from tests.clearing.engine.strategies import examples, second_edition
from tests.settlement.verifier.forgery import breaches, cleared_as_if, rules_broken
from tests.support import bid, day, manage, offer, owes, result_of

SECOND = {"edition": 2}
PEAKER = bid("PEAKER", offer("NSRS", 1, 1, 100, 2), startup_cost=800)
HALF_USED = day(
    [owes("L", "NSRS", 1, 1, 50), owes("L", "RRS", 1, 1, 100)],
    [PEAKER, bid("DEAR", offer("NSRS", 1, 1, 20, 15)), bid("PLAIN", offer("RRS", 1, 1, 200, 3))],
    rules=SECOND,
)


def gap_of(case, result):
    return proven_gap(read_case(encode(case)), parse(encode(result)))


def priced(**prices):
    return {"prices": [{"service": service, "hour": 1, "price": price} for service, price in prices.items()]}


def split(name, hour, off, on):
    return {"split": {"bid": name, "hour": hour, "off": off, "on": on}}


def test_the_prices_count_the_start_and_prove_the_optimum():
    result = result_of(HALF_USED)
    # The start is spread over the 50 MW that can be of use: $2 + $800 / 50 MW.
    assert {row["service"]: row["price"] for row in result["proof"]["prices"]} == {"NSRS": 18, "RRS": 3}
    assert (result["as_bid_cost"], result["gap"]) == (1200, 0)
    assert gap_of(HALF_USED, result) == Decimal("0.05")  # DEAR would earn 20 MW x $3 of the $1,200.


@pytest.mark.parametrize(
    ("proof", "gap"),
    [
        (priced(NSRS=12, RRS=3), "0.25"),  # 50 x 12 + 100 x 3 = $900
        (priced(NSRS=-18, RRS=3), "0.75"),
        (priced(NSRS=10**11, RRS=3), "1"),
        (priced(NSRS="NaN"), "1"),
        ({"prices": "trust me"}, "1"),
        ([], "1"),
        # Without the peaker the day is short, which costs any price. With it, $800 + 50 x $2 + 100 x $3.
        (split("PEAKER", 1, off=priced(NSRS=1000, RRS=3), on=priced(NSRS=2, RRS=3)), "0"),
        (split("PEAKER", 1, off=priced(NSRS=1000, RRS=3), on=priced(NSRS=2)), "0.25"),
        (split("PEAKER", 1, off=priced(NSRS=15, RRS=3), on=priced(NSRS=2, RRS=3)), "0.125"),  # 50 x 15 + 300
        (split("PEAKER", 1, off=priced(NSRS=1000, RRS=3), on="trust me") | priced(NSRS=12, RRS=3), "0.25"),
        (split("PEAKER", "one", off={}, on={}) | priced(NSRS=12, RRS=3), "0.25"),
        (split("DEAR", 1, off=priced(NSRS=1000, RRS=3), on=priced(NSRS=2, RRS=3)), "1"),
        (reduce(lambda side, _: split("PEAKER", 1, side, {}), range(100), {}), "1"),
    ],
)
def test_a_forged_proof_only_proves_less(proof, gap):
    result = result_of(HALF_USED) | {"proof": proof}
    assert (gap_of(HALF_USED, result), breaches(HALF_USED, result)) == (Decimal(gap), [])


def test_a_large_day_whose_prices_prove_too_little_gets_a_split_proof_and_still_replays_what_was_stored(monkeypatch):
    stored = parse(encode(result_of(HALF_USED)))
    monkeypatch.setattr(selection, "SPLIT_FROM_BIDS", 3)
    result = result_of(HALF_USED)
    assert (result["proof"]["split"]["bid"], result["proof"]["prices"]) == ("PEAKER", stored["proof"]["prices"])
    assert (gap_of(HALF_USED, result), breaches(HALF_USED, result)) == (0, [])
    assert replay(read_case(encode(HALF_USED)), stored) == Replayed(faults=[], held=False)


@examples
@given(second_edition(), st.data())
def test_no_prices_prove_more_than_is_true(case, data):
    with patch.object(selection, "SPLIT_FROM_BIDS", 0):
        result, search = result_of(case), Search(case)
    prices = st.sampled_from([0, 1, 2, Decimal("2.5"), 8, 70, 1100, 50_000])
    rows = [{"service": s, "hour": hour, "price": data.draw(prices)} for s in SERVICES for hour in search.hours]
    forged = {"prices": rows, "laar_limit": [{"hour": hour, "price": data.draw(prices)} for hour in search.hours]}
    where = st.tuples(st.sampled_from(["unknown", *(row["id"] for row in case["bids"])]), st.sampled_from(search.hours))
    forged_split = split(*data.draw(where), off=split(*data.draw(where), result["proof"], forged), on=forged)
    least = search.best_score()[-1]
    for proof in (result["proof"], forged, forged_split):
        assert cost_and_bound(read_case(encode(case)), parse(encode(result | {"proof": proof})))[1] <= least


def test_a_short_day_is_proven_for_what_could_be_bought():
    owed = [owes("L", "REGUP", 1, 2, 80), owes("L", "RRS", 1, 1, 100), owes("L", "RRS", 2, 2, 10)]
    linked = bid("A", offer("REGUP", 1, 2, 100, 7), offer("RRS", 1, 2, 100, 2), startup_cost=300)
    case = day(owed, [linked], rules=SECOND)
    result = result_of(case)
    assert (result["shortfalls"], gap_of(case, result)) == ([{"service": "RRS", "hour": 1, "mw": 80}], 0)


def two_units(late_start):
    early = bid("EARLY", offer("RRS", 1, 3, 10, 1), at="08:00:00", startup_cost=100, min_run_hours=2)
    late = bid("LATE", offer("RRS", 1, 3, 10, 1), startup_cost=late_start)
    return day([owes("L", "RRS", 1, 3, 10)], [early, late, bid("DEAR", offer("RRS", 1, 3, 10, 90))], rules=SECOND)


@pytest.mark.parametrize(
    ("late_start", "withheld", "rule", "words"),
    [
        (150, ("EARLY", "LATE"), "gap", "would cost $2,570.00 less"),
        (150, ("EARLY",), "gap", "would cost $50.00 less with other hours or blocks for LATE and EARLY"),
        (100, ("EARLY",), "tie_order", "an earlier bid would get more MW"),
    ],
)
def test_a_gap_of_0_is_refused_if_the_verifier_can_do_better(late_start, withheld, rule, words):
    case = two_units(late_start)
    (breach,) = breaches(case, cleared_as_if(case, **dict.fromkeys(withheld)))
    assert breach.rule == rule
    assert words in str(breach)


def test_a_gap_that_allows_for_the_better_selection_is_accepted():
    case = two_units(150)
    result = cleared_as_if(case, EARLY=None)
    case["rules"] = SECOND | {"gap": 0.3}
    assert breaches(case, result | {"gap": Decimal("0.28")}) == []  # $50 of $180 is 27.8%.
    assert rules_broken(case, result | {"gap": Decimal("0.27")}) == {"gap"}


def test_a_block_that_was_passed_over_and_a_start_that_would_end_a_shortfall_are_found():
    block = bid("BLOCK", offer("NSRS", 1, 1, 10, 1), kind="laar", block=True)
    case = day([owes("L", "NSRS", 1, 1, 20)], [block, bid("DEAR", offer("NSRS", 1, 1, 20, 9))], rules=SECOND)
    assert rules_broken(case, cleared_as_if(case, BLOCK=None)) == {"gap"}
    assert rules_broken(HALF_USED, cleared_as_if(HALF_USED, PEAKER=None)) == {"least_shortfall"}


def test_verify_case_prints_the_gap_that_it_has_proven(tmp_path):
    paths = tmp_path / "case.json", tmp_path / "result.json"
    for path, document in zip(paths, (HALF_USED, result_of(HALF_USED)), strict=True):
        path.write_text(encode(document))
    assert manage("verify_case", *paths).stdout == "proven gap: 5.0000%\nThe result breaks no rule.\n"


def test_a_result_of_edition_1_has_no_proof():
    case = HALF_USED | {"rules": {}}
    assert "proof" not in (result := result_of(case))
    assert gap_of(case, result) is None
