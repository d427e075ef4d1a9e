"""The objective `load_payments`: struck hours are chosen to lower what load pays."""

from decimal import Decimal

import pytest
from hypothesis import given, settings

from tests.clearing.engine.strategies import cases, examples
from tests.clearing.engine.test_exact import shuffled
from tests.settlement.verifier.forgery import breaches
from tests.support import bid, day, offer, owes, result_of

FOR_LOAD = {"edition": 2, "objective": "load_payments"}


def bill(result):
    return -sum(
        lines.get(code, 0) for lines in result["statements"].values() for code in ("PCRU", "PCRR", "PCNS", "MWP")
    )


def unmet(result):
    return [sum(row["mw"] for row in result["shortfalls"] if row["service"] == s) for s in ("REGUP", "RRS", "NSRS")]


@pytest.mark.parametrize("edition", [1, 2])
@settings(examples, max_examples=examples.max_examples // 5)
@given(cases(midnight=True, most_bids=6, most_tenths=4))
def test_the_bill_is_never_above_that_as_bid_nor_that_without_three_part_bids(edition, case):
    case["rules"] |= {"edition": edition}
    as_bid = result_of(case)
    without = result_of(
        case | {"bids": [row for row in case["bids"] if not row.keys() & {"startup_cost", "min_running_cost"}]}
    )
    case["rules"] |= {"objective": "load_payments"}
    result = result_of(case)
    assert unmet(result) == unmet(as_bid)
    assert bill(result) <= bill(as_bid)
    assert bill(result) <= bill(without) or unmet(without) > unmet(result)
    assert result["as_bid_cost"] * (1 - result["gap"]) <= as_bid["as_bid_cost"] + Decimal("0.01")
    assert breaches(case, result) == []
    assert result_of(shuffled(case)) == result


@pytest.mark.parametrize("starts", [2, 5, pytest.param(30, marks=pytest.mark.system)])
@pytest.mark.once
def test_starts_that_pay_only_together_are_found(starts):
    """The dear bid sets the price until every one of the small units has started."""
    small = [bid(f"S{n:02}", offer("NSRS", 1, 3, 10, 5), startup_cost=3000 + n, min_run_hours=2) for n in range(starts)]
    plain = [bid("CHEAP", offer("NSRS", 1, 3, 2000, 5)), bid("DEAR", offer("NSRS", 1, 3, 500, 100))]
    bought = 2000 + 10 * starts
    result = result_of(day([owes("L", "NSRS", 2, 2, bought)], [*small, *plain], rules=FOR_LOAD))
    assert len(result["struck"]) == starts
    assert bill(result) == 5 * bought + 3000 * starts + sum(range(starts))
    assert not any("unproven" in row["flags"] for row in result["prices"])


def test_mw_past_the_requirement_stay_when_they_lower_the_bill():
    """Both minimums together pass the requirement, so the price is 0 and each is paid just its bid."""
    bids = [
        bid("BASE", offer("RRS", 1, 1, 100, 1), min_mw=99),
        bid("TOP", offer("RRS", 1, 1, 5, 50)),
        bid("EXTRA", offer("RRS", 1, 1, 10, 20), min_mw=10),
    ]
    case = day([owes("L", "RRS", 1, 1, 101)], bids, rules=FOR_LOAD)
    result = result_of(case)
    assert (bill(result), result["gap"]) == (99 + 200, Decimal("0.49832776"))  # (299 - 150) / 299, rounded up
    assert breaches(case, result) == []


def winners(need, *bids):
    plain = [bid("CHEAP", offer("NSRS", 1, 1, 990, 4)), bid("DEAR", offer("NSRS", 1, 1, 100, 100))]
    case = day([owes("L", "NSRS", 1, 1, need)], [*plain, *bids], rules=FOR_LOAD)
    result = result_of(case)
    assert breaches(case, result) == []
    return {row["bid"] for row in result["awards"]} - {"CHEAP"}, bill(result)


@pytest.mark.parametrize(("short", "long"), [("A", "B"), ("B", "A")])
def test_of_starts_with_the_same_bill_and_cost_the_earlier_wins(short, long):
    """Each asks $1,000 for its shortest run, and brings the price down to $5."""
    one_hour = bid(short, offer("NSRS", 1, 1, 10, 5), startup_cost=1000)
    two_hours = bid(long, offer("NSRS", 1, 2, 10, 5), startup_cost=500, min_running_cost=250, min_run_hours=2)
    assert winners(1000, one_hour, two_hours) == ({"A"}, 1000 * 5 + 1000)


@pytest.mark.parametrize(("block", "plain"), [("A", "B"), ("B", "A")])
def test_a_tie_with_a_block_that_a_start_opens_goes_to_the_earlier_bid(block, plain):
    """As bid both are needed. After the start, which earns $20 towards its cost, only one is."""
    tied = [bid(block, offer("NSRS", 1, 1, 10, 5), kind="laar", block=True), bid(plain, offer("NSRS", 1, 1, 10, 5))]
    start = bid("START", offer("NSRS", 1, 1, 20, 4), startup_cost=2000)
    assert winners(1020, *tied, start) == ({"A", "START"}, 1020 * 5 + 1980)
