"""The rows that the day-ahead and supplemental markets share in their cases and results."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from msgspec import UNSET, UnsetType
from msgspec.structs import asdict

from clearing.engine.auction.problem import Slot
from marketportal.domain.amounts import Tenths, to_tenths
from marketportal.domain.documents import CaseError, Name, Row, Span, check_mw, check_price, check_spans, check_unique
from marketportal.domain.hours import DAY
from marketportal.domain.services import Service
from marketportal.domain.words import megawatts


class Obligation(Span, frozen=True):
    qse: Name
    service: Service
    mw: Decimal
    self_arranged_mw: Decimal = Decimal(0)
    self_arranged_laar_mw: Decimal = Decimal(0)

    def __post_init__(self) -> None:
        for name in ("mw", "self_arranged_mw", "self_arranged_laar_mw"):
            check_mw(name, getattr(self, name))
        if self.self_arranged_mw > self.mw:
            raise ValueError(f"self_arranged_mw is {self.self_arranged_mw}, more than the {self.mw} MW owed")
        if self.self_arranged_laar_mw > self.self_arranged_mw:
            raise ValueError(
                f"self_arranged_laar_mw is {self.self_arranged_laar_mw}, "
                f"more than the {self.self_arranged_mw} MW self-arranged"
            )


class PreviousPrice(Span, frozen=True):
    service: Service
    mcpc: Decimal | None

    def __post_init__(self) -> None:
        check_price("mcpc", self.mcpc or Decimal(0))


class PriceCorrection(Row, frozen=True):
    service: Service
    hour: int
    mcpc: Decimal
    reason: Name

    def __post_init__(self) -> None:
        check_price("mcpc", self.mcpc)


class Award(Row, frozen=True):
    bid: str
    qse: str
    service: Service
    hour: int
    mw: Decimal


class Price(Row, frozen=True):
    """`marginal_value` and `highest_accepted` are the two figures behind an MCPC, null if nothing was bought."""

    service: Service
    hour: int
    mcpc: Decimal | None
    mw: Decimal
    flags: tuple[str, ...]
    required_mw: Decimal
    marginal_value: Decimal | None
    highest_accepted: Decimal | None
    correction: str | None = None


def price_keys(prices: Sequence[Price]) -> dict[str, list[dict[str, object]]]:
    """For a result. Its `prices` are posted as they stand, so the figures that come from bids go beside them."""
    basis = ("marginal_value", "highest_accepted")
    rows = [asdict(price) for price in prices]
    return {
        "prices": [{key: value for key, value in row.items() if key not in basis} for row in rows],
        "price_basis": [{key: row[key] for key in ("service", "hour", *basis)} for row in rows],
    }


class Shortfall(Row, frozen=True):
    service: Service
    hour: int
    mw: Decimal


class HullPrice(Row, frozen=True):
    service: Service
    hour: int
    price: Decimal


class LimitPrice(Row, frozen=True):
    hour: int
    price: Decimal


class Proof(Row, frozen=True, omit_defaults=False):
    """Dollars a MW on each requirement and on each hour's LaaR limit, from which a bound on the cost follows."""

    prices: tuple[HullPrice, ...] = ()
    laar_limit: tuple[LimitPrice, ...] = ()
    split: "Split | UnsetType" = UNSET


class Split(Row, frozen=True):
    """A proof for the selections that leave a bid off in one hour, and another for those that strike it."""

    bid: str
    hour: int
    off: Proof
    on: Proof


def left_to_buy(obligations: Iterable[Obligation]) -> dict[Slot, Counter[str]]:
    """Each QSE's obligation less what it self-arranged, in tenths. Rows for the same hour add up."""
    left: dict[Slot, Counter[str]] = {}
    for row in obligations:
        tenths: Tenths = to_tenths(row.mw - row.self_arranged_mw)
        for hour in row.hours:
            left.setdefault((row.service, hour), Counter())[row.qse] += tenths
    return left


def check_corrected(day: date, obligations: Sequence[Obligation], corrected: Sequence[Obligation]) -> None:
    """Corrected obligations share the same MW out anew, and must leave somebody to charge for what was bought."""
    if not corrected:
        return
    check_spans("corrected_obligations", corrected, day)
    before, after = owed_in_all(obligations), owed_in_all(corrected)
    for service, hour in sorted(before.keys() | after.keys()):
        if (was := before[service, hour]) != (now := after[service, hour]):
            figures = f"{megawatts(now)} of {service} in hour {hour}, and `obligations` to {megawatts(was)}"
            raise CaseError(f"corrected_obligations: they add up to {figures}")
    if unpaid := left_unpaid(obligations, corrected):
        raise CaseError(
            f"corrected_obligations: all of {unpaid[0]} is self-arranged, so nobody could be charged for it"
        )


def owed_in_all(obligations: Iterable[Obligation]) -> Counter[Slot]:
    totals: Counter[Slot] = Counter()
    for row in obligations:
        totals.update({(row.service, hour): to_tenths(row.mw) for hour in row.hours})
    return +totals


def left_unpaid(obligations: Iterable[Obligation], corrected: Iterable[Obligation]) -> list[Service]:
    """The services that had to be bought, and of which the corrected obligations leave nothing to buy all day."""
    was, now = ({row.service for row in rows if row.mw > row.self_arranged_mw} for rows in (obligations, corrected))
    return sorted(was - now)


def check_prices(day: date, previous: Sequence[PreviousPrice], corrections: Sequence[PriceCorrection]) -> None:
    check_spans("previous_prices", previous, day - DAY)
    given: dict[Slot, Decimal | None] = {}
    for index, row in enumerate(previous):
        for hour in row.hours:
            if given.setdefault((row.service, hour), row.mcpc) != row.mcpc:
                raise CaseError(f"previous_prices[{index}]: {row.service} already has another price in hour {hour}")
    check_unique("price_corrections", "price", (f"{row.service} hour {row.hour}" for row in corrections))
