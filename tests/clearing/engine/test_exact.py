"""Edition 2 finds the optimum itself, gives ties to the earliest bid, and stops after a fixed amount of work."""

import math
import os
import random
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.days import fleet_day, multiplied, with_requirements
from clearing.engine.auction import plain, selection
from clearing.engine.auction.incumbent import Candidate
from clearing.engine.day_ahead.clear import day_auction
from marketportal.domain.documents import encode, parse
from marketportal.domain.rules import Rules
from settlement.results.cases import read_case
from settlement.verifier.checks import proven_gap
from tests.clearing.engine.brute_force import Search
from tests.clearing.engine.random_days import random_day
from tests.clearing.engine.strategies import examples, second_edition
from tests.settlement.verifier.forgery import breaches
from tests.support import bid, day, offer, owes, result_of

SECOND = {"edition": 2}
DAYS = int(os.environ.get("FAST_PATH_DAYS", "3"))
CRAMPED = {
    "optimum.NARROWEST": 1,
    "optimum.FIRST_WIDTH_OF_A_BRANCH": 4,
    "optimum.WIDTH_FOR_PROOF": 4,
    "optimum.WORTH_BRANCHING": {4: 1.9, 16: 1, 64: 0, 256: 0, 1024: 0},
    "subproblem.NARROWEST": 1,
    "subproblem.TAIL_HOURS": 2,
    "subproblem.OWN_TAILS_FROM": 1,
    "expansion.PILOT": 2,
    "expansion.PILOT_FROM": 1,
}
"""So little room that a small day needs the tails, pilot runs and branches of a large one."""


def shuffled(case):
    rng = random.Random(1)
    return case | {key: rng.sample(case[key], len(case[key])) for key in ("bids", "obligations")}


def given_to_each(result):
    return {
        name: sum(r["mw"] for r in result["awards"] if r["bid"] == name)
        for name in {r["bid"] for r in result["awards"]}
    }


def test_the_gap_is_the_editions_own_unless_it_is_given():
    assert (Rules().gap, Rules(edition=2).gap) == (Decimal("0.001"), 0)
    case = read_case(encode(day([], [], rules={"edition": 2, "gap": 0.001})))
    assert case.rules.gap == read_case(encode(case)).rules.gap == Decimal("0.001")


@pytest.mark.parametrize("seed", range(DAYS))
def test_the_cost_is_that_of_the_plain_model_solved_to_the_end(monkeypatch, seed):
    case = random_day(seed) | {"rules": SECOND}
    for number, row in enumerate(case["bids"]):
        row |= {"resource": row["id"], "running_before": (seed + number) % 5 == 0}
    result, (auction, _) = result_of(case), day_auction(read_case(encode(case)))
    optimum = Candidate.of(auction, plain.choose(auction, 0, math.inf, lambda _: None).commitment)
    assert sum(row["mw"] for row in result["shortfalls"]) * 10 == sum(optimum.unmet)
    assert (result["as_bid_cost"] * 100, result["gap"]) == ((optimum.cost + 5) // 10, 0)
    assert breaches(case, result) == []

    for name, value in CRAMPED.items():
        monkeypatch.setattr(f"clearing.engine.auction.{name}", value)
    cramped = result_of(case)
    assert (cramped["as_bid_cost"], cramped["gap"]) == (result["as_bid_cost"], 0)


@pytest.mark.parametrize("seed", range(DAYS))
def test_the_verifier_finds_the_same_margins_thin_when_every_dollar_counts(seed):
    case = random_day(seed) | {"rules": SECOND | {"thin_margin_dollars": 0, "gap": 0.05}}
    assert breaches(case, result_of(case)) == []


@st.composite
def days_of_ties(draw):
    """Prices of $1 and $2 and costs of a dime or two, so that very many selections cost the same."""
    case = draw(second_edition())
    for row in case["bids"]:
        row["offers"] = [each | {"price": draw(st.integers(0, 2))} for each in row["offers"]]
        row |= {
            key: Decimal(draw(st.integers(1, 2))) / 10 for key in ("startup_cost", "min_running_cost") if key in row
        }
    return case


@settings(examples, max_examples=examples.max_examples // 2)
@given(days_of_ties())
def test_ties_fall_as_in_a_search_of_every_choice(case):
    result, search = result_of(case), Search(case)
    (_, mills, _, less_each), _ = min(search.selections(), key=lambda found: found[0])
    assert (result["as_bid_cost"] * 1000, result["gap"]) == (mills, 0)
    assert [-10 * given_to_each(result).get(row["id"], 0) for row in search.bids] == list(less_each)
    assert breaches(case, result) == []
    assert 0 <= proven_gap(read_case(encode(case)), parse(encode(result))) <= 1


@pytest.mark.parametrize(("first", "winners"), [("BIG", {"BIG": 240}), ("SMALL", {"SMALL": 96, "REST": 144})])
def test_a_tie_between_blocks_goes_to_the_earliest(first, winners):
    sizes = {"BIG": 10, "SMALL": 4, "REST": 6}
    blocks = [
        bid(name, offer("NSRS", 1, 24, mw, 3), at="08:00:00" if name == first else "09:00:00", kind="laar", block=True)
        for name, mw in sizes.items()
    ]
    assert given_to_each(result_of(day([owes("L", "NSRS", 1, 24, 10)], blocks, rules=SECOND))) == winners


@pytest.mark.parametrize("twins", [12, 40])
def test_of_many_identical_bids_the_earliest_are_struck(twins):
    terms = {"startup_cost": 100, "min_running_cost": 5, "min_run_hours": 3}
    bids = [bid(f"T{number:02}", offer("RRS", 1, 24, 10, 1), **terms) for number in range(twins)]
    result = result_of(day([owes("L", "RRS", 1, 24, 55), owes("L", "RRS", 9, 14, 30)], bids, rules=SECOND))
    assert [len(row["hours"]) for row in result["struck"]] == [24] * 6 + [6] * 3
    assert (result["struck"][-1]["bid"], result["gap"]) == ("T08", 0)
    assert result["as_bid_cost"] == 9 * 100 + (6 * 24 + 3 * 6) * 5 + 24 * 55 + 6 * 30


@pytest.mark.parametrize("objective", ["as_bid", pytest.param("load_payments", marks=pytest.mark.system)])
@pytest.mark.once
def test_a_search_that_the_work_limit_ends_repeats_and_states_a_true_gap(monkeypatch, objective):
    case = with_requirements(fleet_day(20, seed=1), 3) | {"rules": SECOND | {"objective": objective}}
    monkeypatch.setattr(selection, "WORK_LIMIT", 3e5)
    monkeypatch.setattr(selection, "BILL_WORK", 5e5)
    result = result_of(case)
    assert result_of(shuffled(case)) == result
    assert result["gap"] > Decimal("0.0001")
    assert any("unproven" in row["flags"] for row in result["prices"]) == (objective == "as_bid")
    assert breaches(case, result) == []


@pytest.mark.system
@pytest.mark.once
def test_a_fleet_of_near_twins_comes_within_its_gap_in_little_work(monkeypatch):
    case = multiplied(fleet_day(51, seed=2), 6) | {"rules": SECOND | {"gap": 0.001}}
    monkeypatch.setattr(selection, "WORK_LIMIT", 3e6)
    result = result_of(case)
    assert result["gap"] <= Decimal("0.001")
    assert breaches(case, result) == []


def test_a_beam_that_is_narrowed_to_save_memory_claims_no_false_proof(monkeypatch):
    case = fleet_day(12, seed=1) | {"rules": SECOND}
    least = result_of(case)["as_bid_cost"]
    monkeypatch.setattr("clearing.engine.auction.sweep.MOST_NODES", 12)
    narrowed = result_of(case)
    assert narrowed["as_bid_cost"] * (1 - narrowed["gap"]) <= least <= narrowed["as_bid_cost"]


@pytest.mark.parametrize(("mills_in_doubt", "flagged"), [(100, False), (101, True)])
def test_a_gap_of_up_to_a_hundredth_of_a_percent_flags_nothing(monkeypatch, mills_in_doubt, flagged):
    def stopped_short(prover):
        incumbent = prover.incumbent
        incumbent.consider({incumbent.auction.units[0]: {1: frozenset()}})
        incumbent.raise_bound(1_000_000 - mills_in_doubt)

    monkeypatch.setattr("clearing.engine.auction.proving.Prover.search", stopped_short)
    case = day([owes("L", "RRS", 1, 1, 100)], [bid("A", offer("RRS", 1, 1, 100, 5), startup_cost=500)], rules=SECOND)
    result = result_of(case)
    assert (result["gap"] * 10**6, "unproven" in result["prices"][0]["flags"]) == (mills_in_doubt, flagged)
    assert breaches(case, result) == []
