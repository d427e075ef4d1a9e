"""What the day-ahead and the supplemental markets do alike: prices, awards, notices and evidence for review."""

from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import TypeVar

from django.db.models import QuerySet, Sum
from django.urls import reverse
from msgspec.structs import replace

from bids.models import Bid, Resource
from bids.models.bids import DAY_AHEAD
from bids.services.capacity import Move, Room
from clearing.engine.auction import rows
from clearing.engine.auction.pricing import SPIKE_DOLLARS, corrected, previous_by_slot
from clearing.engine.day_ahead.case import DayAheadCase
from clearing.engine.day_ahead.outcome import DayAheadOutcome
from clearing.engine.explain.cleared import Cleared
from clearing.engine.explain.stack import Step, bid_stack, price_setter
from clearing.engine.supplemental.case import SupplementalCase
from clearing.engine.supplemental.outcome import SupplementalOutcome
from clearing.models import Award, Correction, Price, Run
from clearing.services.processes import Process
from clearing.services.resettling import corrected_obligations
from clearing.services.review import FLAGS, REVIEWABLE
from clearing.services.runs import still_open
from marketportal.charts import Series, step_chart
from marketportal.domain.amounts import Tenths, to_cents, to_dollars, to_mw, to_tenths
from marketportal.domain.hours import DAY
from marketportal.domain.services import Service
from marketportal.domain.words import dollars, listed, megawatts, number
from marketportal.frame import Context
from marketportal.models import Notice, batches
from marketportal.services.notices import Message, tell, tell_qses
from marketportal.templatetags.figures import percent

STEPS_SHOWN = 8
AuctionCase = TypeVar("AuctionCase", bound=DayAheadCase | SupplementalCase)
AuctionOutcome = TypeVar("AuctionOutcome", bound=DayAheadOutcome | SupplementalOutcome)


def previous_prices(day: date) -> tuple[rows.PreviousPrice, ...]:
    """The day before's posted day-ahead prices, as a case holds them."""
    posted = Price.objects.filter(run__day=day - DAY, run__market=DAY_AHEAD, run__state=Run.State.POSTED).exclude(
        cents=None
    )
    return tuple(rows.PreviousPrice(p.period, p.period, Service(p.product), to_dollars(p.cents or 0)) for p in posted)


def moves_of(awards: QuerySet[Award]) -> Iterator[Move]:
    for code, service, hour, tenths in awards.values_list("bid__resource__code", "service", "hour", "tenths"):
        yield Move(code, Service(service), hour, tenths)


def awarded_moves(day: date, resources: Collection[Resource]) -> Iterator[Move]:
    return moves_of(Award.objects.filter(run__day=day, run__state__in=REVIEWABLE, bid__resource__in=resources))


def awarded_capacity(day: date, resources: Collection[Resource]) -> Iterator[tuple[Room, Tenths]]:
    return ((move.room, move.tenths) for move in awarded_moves(day, resources))


class AuctionProcess(Process[AuctionCase, AuctionOutcome]):
    compared_with = DAY_AHEAD
    review_template = "clearing/evidence.html"

    @abstractmethod
    def laar_room(self, case: AuctionCase) -> dict[int, Tenths]: ...

    def uses_shares(self, run: Run) -> bool:
        return True

    def case_to_settle(self, run: Run, *proposed: Correction) -> AuctionCase:
        case = super().case_to_settle(run, *proposed)
        corrected_rows = corrected_obligations(run.day_id, case.obligations, case.rules)
        if corrected_rows or run.day.shares_corrected_at:
            return replace(case, corrected_obligations=corrected_rows)
        return case

    def product_label(self, product: str) -> str:
        return Service(product).label

    def correction_row(self, product: str, period: int, price: Decimal, reason: str) -> rows.PriceCorrection:
        return rows.PriceCorrection(Service(product), period, price, reason)

    def prices(self, run: Run, case: AuctionCase, outcome: AuctionOutcome) -> Iterable[Price]:
        for row in outcome.prices:
            yield Price(
                run=run,
                product=row.service,
                period=row.hour,
                cents=None if row.mcpc is None else to_cents(row.mcpc),
                floor_cents=to_cents(row.highest_accepted or Decimal(0)),
                tenths=to_tenths(row.mw),
                required_tenths=to_tenths(row.required_mw),
                flags=list(row.flags),
            )

    def bids_of(self, run: Run) -> QuerySet[Bid]:
        return Bid.objects.filter(day=run.day_id, market=run.market, round=run.round, withdrawn_at=None)

    def save(self, run: Run, case: AuctionCase, outcome: AuctionOutcome) -> None:
        ids = {ref: (pk, qse) for ref, pk, qse in self.bids_of(run).values_list("ref", "pk", "qse")}
        awards = [(run.pk, *ids[a.bid], a.service.value, a.hour, to_tenths(a.mw)) for a in outcome.awards]
        batches.insert_values(Award, awards)

    def announce(self, run: Run) -> None:
        again = f" (version {run.version})" if run.version > 1 else ""
        notation = f"Still under review: {what}." if (what := still_open(run)) else ""
        if run.prices.exists():
            title = f"{run.title}: prices for {run.day_id} are posted{again}"
            tell(Notice.Audience.PUBLIC, Message(title, notation, self.posting_url(run)))
        won: dict[int, list[str]] = {qse: [] for qse in self.bids_of(run).values_list("qse", flat=True)}
        for qse, service, tenths in (
            run.awards.order_by("qse", "service").values_list("qse", "service").annotate(Sum("tenths"))
        ):
            won[qse].append(f"{megawatts(tenths)}-hours of {Service(service).label}")
        title, link = (
            f"{run.title}: your awards for {run.day_id}{again}",
            reverse("awards", query={"day": str(run.day_id)}),
        )
        tell_qses(
            (
                qse,
                Message(
                    title,
                    f"You were awarded {listed(what)}." if what else "None of your bids was awarded. Each says why.",
                    link,
                ),
            )
            for qse, what in won.items()
        )

    def cleared(self, run: Run) -> Cleared:
        case, outcome = self.case_to_settle(run), self.outcome_of(run)
        struck = {row.bid: row.hours for row in getattr(outcome, "struck", ())}
        posted = corrected(outcome.prices, case.price_corrections)
        return Cleared(
            run.day_id,
            case.bids,
            outcome.rejected,
            outcome.awards,
            struck,
            outcome.prices,
            posted,
            self.laar_room(case),
            case.rules.provisions.forced_mw_set_no_price,
            getattr(case, "undelivered", ()),
        )

    def evidence(self, price: Price) -> Context:
        cleared, service, hour = self.cleared(price.run), Service(price.product), price.period
        stack = bid_stack(cleared, service, hour)
        setter, how = price_setter(cleared, stack, service, hour)
        last = max((place for place, step in enumerate(stack) if step.awarded), default=0)
        near = stack[max(0, last - STEPS_SHOWN) : last + STEPS_SHOWN]
        row = cleared.prices[service, hour]
        series = [
            _curve("All offers", "s5", stack, row, "offered"),
            _curve("Awarded", "s1", stack, row, "awarded"),
        ]
        marks = [(row.required_mw, f"Requirement {number(row.required_mw)} MW")]
        steps = [setter, *near] if setter and setter not in near else near
        shown = self.bids_of(price.run).filter(ref__in=[step.bid.id for step in steps])
        ids = dict(shown.values_list("ref", "pk"))
        return {
            "why": list(_why_flagged(price.run, self.case_to_settle(price.run), row)),
            "how": how,
            "setter": setter,
            "steps": steps,
            "linked_steps": [(step, ids.get(step.bid.id)) for step in steps],
            "stack_size": len(stack),
            "chart": step_chart("The bid stack against the requirement", series, "MW", "$/MW", marks=marks, width=700),
        }


def _curve(label: str, style: str, stack: list[Step], row: rows.Price, quantity: str) -> Series:
    """Cut off some way past the price and the requirement, so that a few very dear bids do not flatten the rest."""
    steps = [step for step in stack if getattr(step, quantity)]
    ends = list(accumulate(getattr(step, quantity) for step in steps))
    dearest = 3 * max(100, to_cents(row.mcpc or Decimal(0)))
    return Series(
        label,
        style,
        [
            (to_mw(start), to_mw(end), to_dollars(step.price))
            for step, start, end in zip(steps, [0, *ends], ends, strict=False)
            if step.price <= dearest or not row.mw
        ],
    )


def _why_flagged(run: Run, case: DayAheadCase | SupplementalCase, row: rows.Price) -> Iterator[tuple[str, str]]:
    before = previous_by_slot(run.day_id, case.previous_prices).get((row.service, row.hour), Decimal(0))
    mcpc, zero = dollars(row.mcpc or 0), Decimal(0)
    sentences = {
        "shortfall": f"Only {number(row.mw)} MW of the {number(row.required_mw)} MW required could be bought.",
        "carried_forward": f"Nothing could be bought, so the day before's {mcpc} stands.",
        "set_by_inflexible": f"The highest price accepted, {dollars(row.highest_accepted or zero)}, "
        "is above the marginal value of "
        f"{dollars(row.marginal_value or zero)}: a block, a minimum capacity or a limit holds that bid in.",
        "at_cap": f"{mcpc} is at or above the price cap of {dollars(case.rules.price_cap)}.",
        "spike": f"{mcpc} is at least {number(case.rules.spike_ratio)} times the day before's {dollars(before)}, "
        f"and at least {dollars(SPIKE_DOLLARS)} more.",
        "thin_margin": f"With 2% less bought, the marginal value would be under half of {mcpc}, and at least "
        f"{dollars(case.rules.thin_margin_dollars)} rests on the difference.",
        "unproven": f"The search reached its limit with the cost proven to within {percent(run.gap)}, "
        f"not the {percent(case.rules.gap)} asked."
        if run.gap
        else "The cost is proven to be the least, but the search reached its limit before it had settled every tie.",
    }
    return ((FLAGS[flag], sentences[flag]) for flag in row.flags)
