"""The terms. Each service's comes from the table of services, and settlement adds the charge codes from its own."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from django.utils.text import slugify

from marketportal.domain.services import Service


class Kind(StrEnum):
    """Where a page explains the term."""

    CODE = "code"
    """Wherever it stands as a word of its own."""
    FLAG = "flag"
    """Only where it is a whole label, since it is also an everyday word."""
    WORD = "word"
    """Only on the Glossary page."""


class Entry(NamedTuple):
    term: str
    stands_for: str
    meaning: str
    kind: Kind = Kind.CODE
    key: str = ""
    """What results and the API call it, where that differs."""

    @property
    def anchor(self) -> str:
        return slugify(f"{self.kind} {self.term}")


class Section(NamedTuple):
    place: int
    title: str
    entries: Sequence[Entry]
    lead: str = ""


def _word(term: str, meaning: str) -> Entry:
    return Entry(term, "", meaning, Kind.WORD)


def _flag(key: str, label: str, meaning: str) -> Entry:
    return Entry(label, "", meaning, Kind.FLAG, key)


_PARTICIPANTS = [
    Entry(
        "ERCOT",
        "Electric Reliability Council of Texas",
        "The operator of most of the Texas power grid. This market follows its rules, but is not its own system.",
    ),
    _word("Protocols", "ERCOT's rule book. A number such as 6.8.1.16 names one of its sections."),
    Entry(
        "QSE",
        "Qualified Scheduling Entity",
        "A company that deals with the market for power plants or for consumers. It bids, owes reserve and gets the "
        "statements.",
    ),
    _word("Resource", "A generator, or a large consumer, that a QSE can offer to the market."),
    _word("Load", "The power that consumers use. “Load pays” means that the QSEs who serve those consumers pay."),
    Entry(
        "LaaR",
        "Load acting as a Resource",
        "A large consumer that provides reserve by agreeing to cut its use of power when it is called on.",
    ),
    Entry(
        "BUL",
        "Balancing Up Load",
        "Consumers that offer, through their QSE, to use less power in real time. They are not a registered Resource.",
    ),
    Entry(
        "RMR",
        "Reliability Must-Run",
        "A generator that is kept available under a contract of its own, and so takes no part in Replacement Reserve.",
    ),
    _word("Affiliates", "QSEs that have one owner. Replacement Reserve counts them as one competitor."),
    _word("Operator", "The organisation that runs the market. Its admins and dispatchers act for it."),
    _word("Dispatcher", "The person at the market operator who runs real time and calls on reserves."),
]

_SERVICES = [
    _word(
        "Ancillary Services",
        "Capacity that is held back from producing energy, so that the grid can keep supply and demand equal.",
    ),
    *(Entry(service.value, service.label, service.traits.purpose) for service in Service),
    Entry(
        "SASM",
        "Supplemental Ancillary Services Market",
        "A further auction after the day-ahead market. It buys reserve that is newly needed, lost or handed back.",
    ),
    Entry(
        "RPRS",
        "Replacement Reserve Service",
        "Pays off-line Resources to start, so that the forecast load can be served within the network's limits.",
    ),
    _word(
        "Balancing Energy",
        "Energy that is bought (Up) or sold back (Down) every quarter hour, to close the gap between what QSEs "
        "scheduled and what consumers use.",
    ),
    Entry(
        "OOMC",
        "Out-of-merit capacity",
        "A Resource that the operator orders on line at a set price, because no bid can meet the need.",
    ),
]

_TIME = [
    _word("Operating Day", "The day on which the service is delivered, from midnight to midnight in Central time."),
    _word("Day-ahead market", "The auction at 13:00 that buys reserve for every hour of the next day."),
    _word("Hour ending", "An hour is named for its end, so hour ending 17:00 runs from 16:00 to 17:00."),
    _word("Interval", "A quarter of an hour. Real time is dispatched and settled by the interval."),
    _word(
        "Adjustment Period",
        "The time from 18:00 on the day before until one hour before an hour begins. Supplemental markets run in it.",
    ),
]

_BIDS = [
    Entry("LRS", "Load Ratio Share", "A QSE's part of the whole load. It decides how much reserve the QSE owes."),
    _word("Plan", "The MW of each service that the operator says the grid needs in each hour of a day."),
    _word("Obligation", "The MW of a service that a QSE owes in an hour: its Load Ratio Share of the operator's plan."),
    _word("Self-arranged", "The part of an obligation that a QSE provides itself, so that the market need not buy it."),
    _word("Requirement", "What the market buys: all the obligations, less what is self-arranged."),
    _word("Bid", "One Resource's offer to sell, with MW and a price for each service and hour."),
    _word("Linked bid", "A bid that offers the same MW for several services. Each MW can be sold as only one of them."),
    _word("Block", "A bid that must be taken whole or not at all in each hour."),
    _word(
        "Three-part bid",
        "A bid from a generator that is off line. Its three parts are a cost for each start, a cost for each hour of "
        "running and a price for each MW.",
    ),
    _word(
        "Struck",
        "Chosen to be on line. A bid with a cost or a minimum can win MW only in the hours in which it is struck.",
    ),
    _word("Award", "The MW of a service that the market buys from a bid in an hour."),
    _word("Responsibility", "The MW that a QSE must hold ready: its awards and self-arranged MW, less any released."),
    _word("Nomination", "A QSE's request to be released from MW, which a supplemental market then buys elsewhere."),
    _word("Energy schedule", "The MW that a Resource is due to produce or consume in each hour, apart from reserve."),
    _word("Operating plan", "A QSE's statement of which of its Resources will provide its responsibility."),
    _word("Resource Plan", "A QSE's statement of whether each of its Resources will be on line, and of its limits."),
    Entry("HSL", "High Sustainable Limit", "The most that a Resource can produce for as long as it is needed."),
    Entry("LSL", "Low Sustainable Limit", "The least that a Resource can produce while it stays on line."),
    _word("Quick Start Unit", "A generator that starts fast enough to bid Balancing Energy while it is off line."),
    _word("Stack", "Bids lined up by price, in the order in which the market would take them."),
    _word("Deployment", "The dispatcher's call to turn reserve into energy. A recall ends it."),
    _word("Telemetry", "The readings of a Resource's output or consumption that its QSE sends to the market."),
]

_PRICES = [
    Entry(
        "MCPC",
        "Market Clearing Price for Capacity",
        "The price, in dollars for one MW held for one hour, that the winners of a service are paid in that hour.",
    ),
    Entry(
        "MCPE",
        "Market Clearing Price for Energy",
        "The price of Balancing Energy in one zone and quarter hour, in dollars for one MWh.",
    ),
    Entry(
        "FIP",
        "Fuel Index Price",
        "The day's price of natural gas, in dollars for one MMBtu. The caps on startup and running costs follow it.",
    ),
    _word("Marginal value", "What the market would save, for each MW, if it needed 0.1 MW less."),
    _word("As-bid cost", "What the winning bids asked for in all, startup and running costs included."),
    _word("Gap", "The most by which the as-bid cost may lie above the least possible, as the solver has proved."),
    _word(
        "Convex hull price",
        "A price for a service and hour that also counts startup and running costs. Nobody is paid at it, but the "
        "verifier proves its own gap from these prices.",
    ),
    _word("Clawback", "What a struck bid earns above its own prices. It is taken off the bid's make-whole payment."),
    _word("Make-whole", "A payment to a struck bid for whatever part of its costs the MCPC did not cover."),
    _word("Uplift", "A cost that no price recovers, and that is shared among the QSEs who serve load."),
    _word("Resettlement", "A new version of a statement, which is issued when one of its amounts changes."),
]

_NETWORK = [
    _word("Zone", "A region of the grid that has one price."),
    Entry("CSC", "Commercially Significant Constraint", "A limit on the power that may flow between zones."),
    _word("Shift factor", "The part of each MW produced in a zone that flows over a CSC."),
    _word("Shadow price", "What the market would save if a limit were one MW looser."),
    _word("Local constraint", "A limit inside a zone, which only certain Resources can relieve."),
    _word("Market Solution", "Enough QSEs compete to relieve a local constraint that their bid prices can be paid."),
]

_RUNS = [
    _word("Run", "One clearing of one market. For a generator, a run is a stretch of hours on line without a break."),
    _word("Case", "Everything that a run reads, frozen as one JSON file."),
    _word("Result", "Everything that a run decides: awards, prices and amounts."),
    _word("Verifier", "A separate program that checks each result against the rules before it is posted."),
    _word("Posting", "The publication of a run's prices. Awards and statements go to the QSEs at the same time."),
    _word("Notation", "A public mark on a price that was corrected, or that was posted before an admin had judged it."),
    _word("Edition", "A version of the market's rules. A stored case keeps the edition under which it was run."),
    _word("Sandbox", "A market for trying things out, whose clock an admin can move forward."),
]

_FLAGS = [
    _flag("shortfall", "Shortfall", "The bids could not meet the whole need, so some of it went unmet."),
    _flag(
        "carried_forward",
        "Carried forward",
        "No price could be worked out, so an earlier one stands: the day before's, or in real time the last "
        "interval's.",
    ),
    _flag(
        "set_by_inflexible",
        "Set by an inflexible bid",
        "The price is above the marginal value, because a bid that could not be cut back, such as a block, asked more.",
    ),
    _flag("at_cap", "At the cap", "The price has reached or passed the most that a bid may ask."),
    _flag(
        "spike", "Spike", "The price is several times that of the same hour on the day before, and at least $50 more."
    ),
    _flag("unproven", "Unproven", "The search stopped before it had proved the cost close enough to the least."),
    _flag(
        "thin_margin",
        "Thin margin",
        "Buying 2% less would have more than halved the price, and a large sum hangs on that difference.",
    ),
    _flag("make_whole", "Much make-whole", "The day's make-whole payments are large beside its payments for capacity."),
    _flag(
        "rebid", "Rebid", "Replacement Reserve bids of different QSEs tie on price and size, but won unequal awards."
    ),
]

_UNITS = [
    Entry("MW", "Megawatt", "A million watts: the unit of power, and of capacity that is held in reserve."),
    Entry("MWh", "Megawatt-hour", "The energy of one MW delivered for one hour."),
    Entry("MMBtu", "Million British thermal units", "The unit of heat in which fuel is priced."),
    Entry("Hz", "Hertz", "The unit of the grid's frequency, which is 60 Hz while supply equals demand."),
    Entry("CST", "Central Standard Time", "Market time in winter, six hours behind UTC."),
    Entry("CDT", "Central Daylight Time", "Market time in summer, five hours behind UTC."),
]

SECTIONS = [
    Section(10, "Who takes part", _PARTICIPANTS),
    Section(20, "Services", _SERVICES),
    Section(30, "Time", _TIME),
    Section(40, "Obligations and bids", _BIDS),
    Section(50, "Prices and costs", _PRICES),
    Section(60, "The network", _NETWORK),
    Section(70, "Runs", _RUNS),
    Section(80, "Flags", _FLAGS, "A flag asks an admin to look at a price, or at a whole day, before it is posted."),
    Section(100, "Units", _UNITS),
]
"""An app adds a section of its own from its `hooks`."""
