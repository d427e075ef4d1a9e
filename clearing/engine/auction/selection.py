"""Select the awards of a whole auction (Protocols 6.6.3.1)."""

import math
import time
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction

from clearing.engine.auction.dispatch import HourDispatch
from clearing.engine.auction.incumbent import Candidate, Incumbent
from clearing.engine.auction.problem import Auction, Progress, Slot, Unit
from clearing.engine.auction.proof import proof_of
from clearing.engine.auction.rows import Proof
from clearing.engine.auction.work import Work
from marketportal.domain.amounts import Mills
from marketportal.domain.rules import Rules
from marketportal.domain.services import UP_SERVICES, Service
from marketportal.domain.words import count, listed

EXACT_UP_TO_BIDS = 20
GAP_STEP = Decimal("1e-8")
FLAGGED_GAP = Decimal("0.0001")
"""A search for the optimum that ends within this gap flags nothing."""
WORK_LIMIT = 1.3e8
"""In the units of `Work`: under two minutes."""
BILL_WORK = 4e7
"""For the least bill on a day of a thousand bids or more. A smaller day gets less, but at least a fifth."""
BILL_TIES_WORK = 5e6
PROOF_GAP, SPLIT_FROM_BIDS = 0.00095, 200
"""A proof is split until it shows that gap. On a smaller day so many starts are in doubt that splits gain little."""


@dataclass(frozen=True)
class Selection:
    """`dispatch` gives the hour in which each service was bought; the up services share theirs."""

    dispatch: dict[Slot, HourDispatch]
    struck: dict[Unit, list[int]]
    cost: Mills
    gap: Decimal
    unproven: frozenset[Service]
    proof: Proof | None = None


@dataclass(frozen=True)
class _Part:
    """Regulation Down, or the services that are chosen together."""

    incumbent: Incumbent
    best: Candidate
    ties_open: bool = False

    @property
    def doubt(self) -> Mills:
        """How much less the part might cost."""
        least = self.incumbent.bound if self.best.unmet == self.incumbent.least_unmet else 0
        return max(0, self.best.cost - least)


def select(auction: Auction, rules: Rules, progress: Progress) -> Selection:
    deadline = time.monotonic() + float(rules.time_limit_seconds)
    exact, for_load = rules.provisions.exact, rules.objective == "load_payments"
    parts = _least_cost(auction, rules, deadline, progress)
    proof = _proof(parts[0], parts[1], rules) if exact else None
    if for_load:
        parts[-1] = _least_bill(auction, parts[-1], rules, deadline, progress)

    cost, doubt = sum(part.best.cost for part in parts), sum(part.doubt for part in parts)
    proven_gap = (Decimal(doubt) / cost).quantize(GAP_STEP, ROUND_CEILING) if doubt else Decimal(0)
    near_enough = exact and proven_gap <= max(rules.gap, FLAGGED_GAP)
    flagged = [
        part for part in parts if not for_load and (part.ties_open or not (part.incumbent.proven or near_enough))
    ]
    return Selection(
        dispatch={
            (service, hour): dispatch
            for part in parts
            for service in part.incumbent.auction.services
            for hour, dispatch in part.best.hours.items()
        },
        struck={u: sorted(on) for part in parts for u, on in part.best.commitment.items() if u.needs_striking},
        cost=cost,
        gap=proven_gap,
        unproven=frozenset(service for part in flagged for service in part.incumbent.auction.services),
        proof=proof,
    )


def _least_cost(auction: Auction, rules: Rules, deadline: float, progress: Progress) -> list[_Part]:
    small = len(auction.units) <= EXACT_UP_TO_BIDS
    gap = Fraction(0 if small else rules.gap.quantize(GAP_STEP, ROUND_FLOOR))
    parts: list[_Part] = []
    for part in (auction.part(Service.REGDN), auction.part(*UP_SERVICES)):
        progress(f"Selecting {listed(service.label for service in part.services)} from {count(len(part.units), 'bid')}")
        elsewhere = sum(earlier.best.cost for earlier in parts if not earlier.doubt)
        limit = WORK_LIMIT - sum(earlier.incumbent.work.spent for earlier in parts) / 2
        incumbent = Incumbent(part, gap, deadline, elsewhere, limit if rules.provisions.exact else math.inf)
        parts.append(_search(incumbent, progress, ties=small and rules.provisions.ties_to_earliest))
    return parts


def _least_bill(auction: Auction, as_bid: _Part, rules: Rules, deadline: float, progress: Progress) -> _Part:
    up, known = as_bid.incumbent.auction, [as_bid.best]
    if not up.requirements or not any(unit.offers and unit.needs_striking for unit in up.units):
        return as_bid
    from clearing.engine.auction.least_bill import least_bill

    if any(unit.bid.is_three_part for unit in up.units):
        progress("Selecting without the three-part bids")
        others = replace(auction, units=[unit for unit in auction.units if not unit.bid.is_three_part])
        known.append(_least_cost(others, rules, deadline, lambda _: None)[-1].best)
    progress("Looking for starts that lower load's bill")
    work = Work(BILL_WORK * min(1, max(0.2, len(auction.units) / 1000)), deadline)
    best = least_bill(up, known, rules, work)
    if rules.provisions.ties_to_earliest and len(auction.units) <= EXACT_UP_TO_BIDS and best is not as_bid.best:
        from clearing.engine.auction.bill_ties import favour_earliest

        best = favour_earliest(Incumbent(up, Fraction(0), deadline, 0, BILL_TIES_WORK), best, rules)
    return replace(as_bid, best=best)


def _search(incumbent: Incumbent, progress: Progress, ties: bool = False) -> _Part:
    """Solvers are imported here, on demand: web processes import this module, and must never load one."""
    auction = incumbent.auction
    if not auction.requirements or not any(unit.offers and unit.has_choices for unit in auction.units):
        incumbent.best = only = Candidate.of(auction, {})
        incumbent.least_unmet, incumbent.bound = only.unmet, only.cost
        return _Part(incumbent, only)
    ties_open = False
    if not incumbent.out_of_time and math.isinf(incumbent.work.limit):
        from clearing.engine.auction.fast import search

        search(incumbent, progress)
    elif not incumbent.out_of_time:
        from clearing.engine.auction.proving import Prover

        prover = Prover(incumbent, progress)
        prover.search()
        ties_open = ties and incumbent.proven and not prover.break_ties()
    if not incumbent.proven:
        from clearing.engine.auction.greedy import greedy_commitment

        progress("The search is at its limit: keeping the best selection so far")
        incumbent.consider(greedy_commitment(auction))
    return _Part(incumbent, incumbent.best or Candidate.of(auction, {}), ties_open)


def _proof(down: _Part, up: _Part, rules: Rules) -> Proof:
    least_cost = rules.objective == "as_bid" and not rules.gap
    wanted = up.best.cost - PROOF_GAP * (down.best.cost + up.best.cost)
    may_split = least_cost and len(up.incumbent.auction.units) >= SPLIT_FROM_BIDS
    return proof_of(up.incumbent, up.best, proof_of(down.incumbent, down.best, Proof()), wanted if may_split else 0)
