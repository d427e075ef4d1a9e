"""Every figure of docs/tutorial.md, against what the product makes of the tutorial's market."""

import json
import re
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from bids.models import Bid
from clearing.models import Award, Price, Run
from marketportal.domain.editions import LATEST_EDITION
from marketportal.models import RuleSet, User
from sandbox import tutorial as market
from tests import tutorial
from tests.portal import Portal
from tests.support import ROOT, offer
from tests.tutorial import ENTERED, TEXT, table


def dollars(text):
    return Decimal(text.replace("$", "").replace(",", ""))


def set_up():
    call_command("set_up_market", "--tutorial", stdout=StringIO())


class Reader(Portal):
    def __init__(self, startup_cost):
        set_up()
        self.users = {user.username: user for user in User.objects.all()}
        self._clients = {}
        self.own = self.bid(
            ENTERED["Resource"],
            offer("RRS", 17, 20, int(ENTERED["Responsive Reserve MW"]), int(ENTERED["Responsive Reserve price"])),
            startup_cost=int(startup_cost),
            min_running_cost=int(ENTERED["Running cost"]),
        )
        run = self.close()
        assert run.state == Run.State.POSTED
        self.result = json.loads(run.settlements.get().result, parse_float=Decimal)
        (self.mcpc,) = {
            Decimal(cents) / 100 for cents in Price.objects.exclude(tenths=0).values_list("cents", flat=True)
        }

    def asked(self, seller):
        """For its awards, at its own price."""
        price = Bid.objects.get(qse__code=seller.upper()).terms.offers[0].price
        return sum(price * award.tenths / 10 for award in Award.objects.filter(qse__code=seller.upper()))

    def load_pays(self):
        return sum(sum(self.amounts(qse).values()) for qse in market.LOAD_SHARES)


def assert_costs(reader, column, commitment):
    *sellers, costs, total = (
        (label, dollars(cells[column])) for label, cells in table("Asked for the four hours").items()
    )
    assert [figure for _, figure in sellers] == [reader.asked(label.split(",")[0]) for label, _ in sellers]
    assert (costs[1], total[1]) == (commitment, reader.result["as_bid_cost"])


def test_the_figures_with_the_bid_struck(db):
    reader = Reader(ENTERED["Startup cost"])
    assert {name.upper(): (int(mw), dollars(price)) for name, (mw, price) in table("Seller").items()} == market.RIVALS
    (whole,) = reader.result["make_whole"]
    costs = whole["startup_cost"] + whole["running_cost"]
    assert_costs(reader, 1, costs)
    for qse, heading, column in (("BLUESTEM", "Bluestem", 0), ("KESTREL", "Kestrel", 0), ("REDBUD", "Kestrel", 1)):
        assert reader.amounts(qse) == {code: dollars(row[column]) for code, row in table(f"Code | {heading}").items()}
    own = reader.amounts("BLUESTEM")
    for words in (
        f"the MCPC falls to ${reader.mcpc:,.0f}.",
        f"80 MW × 4 hours × ${reader.mcpc:,.0f} ",
        f"your costs of ${costs:,.0f}, less a clawback of ${whole['clawback']:,.0f} ",
        f"${reader.mcpc - int(ENTERED['Responsive Reserve price']):,.0f} more than you asked",
        f"you get ${-sum(own.values()):,.0f}, which",
        f"you get ${reader.asked('Bluestem') + costs:,.0f}, which is exactly what your bid asked for",
        f"The reserve cost ${reader.load_pays() + own['MWP']:,.0f},",
        f"splits your ${-own['MWP']:,.0f} ",
        f"Together they pay ${reader.load_pays():,.0f}.",
    ):
        assert words in " ".join(TEXT.split())


def test_the_figures_with_the_bid_too_dear_to_strike(db):
    reader = Reader(re.search(r"Begin again with a startup cost of (\d+)", TEXT)[1])
    assert reader.result["struck"] == []
    assert_costs(reader, 0, 0)
    assert f"the MCPC would be ${reader.mcpc:,.0f}." in TEXT
    assert f"would have paid ${reader.load_pays():,.0f}, because every MW would have cost ${reader.mcpc:,.0f}." in TEXT


def test_its_market_is_on_the_edition_that_the_manual_describes(db):
    set_up()
    assert RuleSet.on(market.OPERATING_DAY).edition == LATEST_EDITION


def test_it_starts_again_on_its_own_data(db):
    set_up()
    set_up()
    assert Bid.objects.count() == 3


def test_it_is_refused_on_another_markets_data(portal):
    with pytest.raises(CommandError, match="holds another market"):
        set_up()


def test_each_picture_is_there_and_is_shown():
    shown = set(re.findall(r"\]\(images/(.+?)\)", TEXT))
    assert shown == {picture.name for picture in (ROOT / "docs/images").iterdir()}


@pytest.mark.system
@pytest.mark.once
def test_its_steps_work_in_a_browser():
    tutorial.run()
