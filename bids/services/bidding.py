"""Submit, edit and withdraw bids. Each change is judged and stamped under the market's lock."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from django.urls import reverse

from bids.models import Bid, BidVersion, MarketDay
from bids.rules.bid import Terms
from bids.services import grounds, rechecking, versions
from bids.services.ahead import Ahead
from bids.services.grounds import Grounds
from bids.services.judging import Draft, Verdict, day_in, judge
from bids.services.venues import VENUES, Venue
from marketportal.domain.documents import encode
from marketportal.domain.words import count
from marketportal.errors import Refused
from marketportal.group_commit import in_company
from marketportal.models import Market, batches, market_lock
from marketportal.models.audit import actor, save_all
from marketportal.services.notices import Message, tell_qses


class BidsRefused(Refused):
    def __init__(self, verdicts: Sequence[Verdict]) -> None:
        self.verdicts = verdicts
        problems = {
            (index, rule, fault.message): {
                "index": index,
                "name": v.draft.name,
                "rule": rule,
                "field": fault.field,
                "message": fault.message,
            }
            for index, v in enumerate(verdicts)
            for rule, fault in v.faults
        }
        first, *others = (message for _, _, message in problems)
        more = f" And {count(len(others), 'more problem')}." if others else ""
        super().__init__(f"Nothing was saved. {first}{more}", problems=list(problems.values()))


def set_terms(bid: Bid, terms: Terms) -> Bid:
    bid.document, bid.services, bid.three_part = encode(terms), " ".join(terms.services), terms.is_three_part
    return bid


def receipt_for(bid: Bid, action: BidVersion.Action, at: datetime) -> BidVersion:
    return BidVersion(
        bid=bid,
        number=bid.version,
        action=action,
        at=at,
        by=actor(),
        name=bid.name,
        resource=bid.resource.code,
        document=bid.document,
    )


class Batch:
    """Verdicts without faults, made ready to store. Only `write` needs the lock, and only it needs the time.

    `leaving` are bids to withdraw in the same step, which the caller has found to be standing and open.
    """

    def __init__(self, venue: Venue, verdicts: Sequence[Verdict], leaving: Sequence[Bid] = ()) -> None:
        self.days = {verdict.draft.day for verdict in verdicts}
        self.bids: list[Bid] = []
        self.added: list[Bid] = []
        self.edited: list[tuple[Bid, dict[str, Any]]] = []
        self.receipts: list[BidVersion] = []
        for bid in leaving:
            self.edited.append((bid, bid.audited_values()))
            bid.version += 1
            self.receipts.append(receipt_for(bid, BidVersion.Action.WITHDRAWN, bid.submitted_at))
        for verdict in verdicts:
            draft, outcome = verdict.draft, verdict.outcome
            bid = verdict.standing or Bid(day_id=draft.day, market=venue.name, qse=draft.qse, version=0)
            self.bids.append(bid)
            if outcome == "unchanged":
                continue
            assert verdict.resource is not None
            if outcome == "added":
                self.added.append(bid)
            else:
                self.edited.append((bid, bid.audited_values()))
            bid.name, bid.ref, bid.resource = draft.name, draft.ref, verdict.resource
            bid.version, bid.undone_reason = bid.version + 1, ""
            action = BidVersion.Action.SUBMITTED if outcome == "added" else BidVersion.Action.EDITED
            self.receipts.append(receipt_for(set_terms(bid, verdict.terms), action, bid.submitted_at))

    def write(self, market: Market, now: datetime, read: Grounds) -> list[Bid]:
        """`market` is the locked row, with nothing recorded since it was read."""
        if new_days := [day for day in self.days if day_in(read, day)._state.adding]:
            with market_lock():
                for day in new_days:
                    MarketDay.stored(day)
            market = Market.current()
        changed = [receipt.bid for receipt in self.receipts]
        for receipt, bid in zip(self.receipts, changed, strict=True):
            if receipt.action == BidVersion.Action.WITHDRAWN:
                bid.withdrawn_at = now
            else:
                bid.submitted_at = now
        save_all(market, self.edited, self.added)
        for receipt, bid in zip(self.receipts, changed, strict=True):
            # Setting `bid_id` would make the receipt forget its bid, which takes longer than storing it.
            vars(receipt).update(bid_id=bid.pk, at=now)
        batches.insert(self.receipts)
        _recheck_beside([bid for bid, _ in self.edited])
        return self.bids


def save(venue: Venue, verdicts: Sequence[Verdict], now: datetime) -> list[Bid]:
    """Store verdicts without faults, under the lock in which they were judged. An unchanged bid keeps its timestamp."""
    with market_lock(only_bids=True) as market:
        return Batch(venue, verdicts).write(market, now, Grounds())


def _recheck_beside(changed: Sequence[Bid]) -> None:
    """A bid that shrinks or goes may make room again for one that was undone."""
    if not changed:
        return
    undone = Bid.objects.filter(day__in={bid.day_id for bid in changed}, qse__in={bid.qse_id for bid in changed})
    if resources := set(undone.exclude(undone_reason="").values_list("resource", flat=True)):
        rechecking.recheck(resource__in=resources)


def _was_open(day: date) -> bool:
    """By what this process last read, which takes no query."""
    last = grounds.latest()
    return bool(last.market and (known := last.known(day)) and last.market.asked_at() <= known.closes_at)


def submit(venue: Venue, drafts: Sequence[Draft], *, replace_namesakes: bool = False) -> list[Bid]:
    """All of them, or none."""

    def judged(now: datetime, read: Grounds) -> Batch:
        verdicts = judge(venue, drafts, now, replace_namesakes=replace_namesakes, grounds=read)
        if any(verdict.faults for verdict in verdicts):
            raise BidsRefused(verdicts)
        return Batch(venue, verdicts)

    days = {draft.day for draft in drafts}
    if not (venue.has_steady_grounds and all(map(_was_open, days))):
        # Late bids need no turn, and would only hold up the freeze.
        now = Market.current().asked_at()
        if any(now > venue.closes_at(day, now) for day in days):
            judged(now, Grounds())
    # Making an edit ready changes the bid that it replaces, so it cannot be judged a second time.
    count = 0 if any(draft.replaces for draft in drafts) else len(drafts)
    ahead = Ahead.of(venue, count, days, {draft.qse for draft in drafts})
    ready = judged(ahead.at, ahead.grounds) if ahead else None

    def written(market: Market) -> list[Bid]:
        now = venue.stamp(market)
        if ahead and ready and ahead.holds(market, now):
            return ready.write(market, now, ahead.grounds)
        read = grounds.current(market) if venue.has_steady_grounds else Grounds()
        return judged(now, read).write(market, now, read)

    if count == 1 and not replace_namesakes:
        return in_company(written)
    with market_lock(only_bids=True) as market:
        return written(market)


def why_fixed(bid: Bid, now: datetime) -> str:
    """Empty while the bid can still be edited or withdrawn."""
    if bid.withdrawn_at:
        return versions.why_withdrawn(bid)
    if bid.round:
        return VENUES[bid.market].why_taken(bid)
    return VENUES[bid.market].why_closed(bid.day, now)


def _as_it_stands(bid: Bid, version: int | None, now: datetime) -> Bid:
    return versions.as_it_stands(bid, version, lambda fresh: why_fixed(fresh, now))


def edit(bid: Bid, version: int, name: str, resource: str, terms: Terms) -> Bid:
    """`version` is the one that the editor started from."""
    with market_lock(only_bids=True) as market:
        fresh = _as_it_stands(bid, version, VENUES[bid.market].stamp(market))
        return submit(VENUES[bid.market], [Draft(fresh.day_id, fresh.qse, name, resource, terms, fresh)])[0]


def withdraw(bid: Bid, version: int | None) -> Bid:
    with market_lock() as market:
        now = VENUES[bid.market].stamp(market)
        fresh = versions.mark_withdrawn(_as_it_stands(bid, version, now), now)
        receipt_for(fresh, BidVersion.Action.WITHDRAWN, now).save()
        _recheck_beside([fresh])
        return fresh


def void(bid: Bid, version: int | None, reason: str) -> Bid:
    """An admin takes a bid out while its market is open. Its QSE is told, and may bid again."""
    if not reason.strip():
        raise Refused("Give a reason. The bid's QSE is told it.")
    with market_lock() as market:
        now = VENUES[bid.market].stamp(market)
        fresh = _as_it_stands(bid, version, now)
        fresh.void_reason = reason.strip()
        receipt_for(versions.mark_withdrawn(fresh, now), BidVersion.Action.VOIDED, now).save()
        body = f"The reason given: {fresh.void_reason} You can enter a new bid until its market closes."
        title = f"The operator has voided your bid {fresh.title} for {fresh.day_id}"
        tell_qses([(fresh.qse_id, Message(title, body, reverse("bid", args=[fresh.pk])))])
        _recheck_beside([fresh])
        return fresh
