"""Clear and settle a stored case again, and compare with the stored result."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from clearing.engine.auction.problem import Progress
from clearing.engine.auction.rows import Award, Proof
from clearing.engine.day_ahead.case import DayAheadCase
from clearing.engine.day_ahead.holding import Held, clear_holding
from clearing.engine.day_ahead.outcome import Struck
from clearing.engine.market import Case
from marketportal.domain.documents import CaseError, convert, encode, parse
from marketportal.domain.services import Service
from marketportal.domain.words import dollars
from settlement.results.cases import clear_and_settle
from settlement.results.markets.day_ahead import settle

Result = dict[str, Any]


@dataclass(frozen=True)
class Replayed:
    """`held` says that today's search chose otherwise, so the stored struck hours and blocks were held."""

    faults: list[str]
    held: bool = False


def _differences(stored: Result, again: Result) -> list[str]:
    """A `proof` is judged by what the verifier proves with it, and a newer search may give a better one."""
    return [f"`{key}` is not as stored." for key in stored if key != "proof" and stored[key] != again.get(key)]


def _held(stored: Result) -> Held:
    return Held(
        struck=tuple(convert(row, Struck) for row in stored["struck"]),
        awards=tuple(convert(row, Award) for row in stored["awards"]),
        gap=Decimal(stored["gap"]),
        unproven=frozenset(Service(row["service"]) for row in stored["prices"] if "unproven" in row["flags"]),
        proof=convert(stored["proof"], Proof) if "proof" in stored else None,
    )


def _may_differ(case: DayAheadCase, stored: Result, again: Result) -> bool:
    """A run that was not proven exact may, and so may one of several that cost the same."""
    inexact = stored["gap"] > 0 or again["gap"] > 0 or case.rules.objective != "as_bid"
    return inexact or stored["as_bid_cost"] == again["as_bid_cost"]


def replay(case: Case, stored: Result, progress: Progress = lambda _: None) -> Replayed:
    again = parse(encode(clear_and_settle(case, progress).result))
    faults = _differences(stored, again)
    if not faults or not isinstance(case, DayAheadCase) or not _may_differ(case, stored, again):
        return Replayed(faults)

    progress("Pricing and settling the stored selection")
    try:
        faults = _differences(stored, parse(encode(settle(case, clear_holding(case, _held(stored))).result)))
    except CaseError as error:
        faults = [str(error)]
    least = stored["as_bid_cost"] * (1 - stored["gap"]) - Decimal("0.01")
    if again["as_bid_cost"] < least and again["shortfalls"] == stored["shortfalls"]:
        faults.append(f"`gap` is too small: the day can be cleared for {dollars(again['as_bid_cost'])}.")
    return Replayed(faults, held=True)
