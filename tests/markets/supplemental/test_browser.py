import re

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from tests.markets.supplemental.desk import Desk, rrs
from tests.portal import DAY
from tests.support import offer

pytestmark = pytest.mark.system


def test_a_qse_is_paid_for_its_award_and_charged_for_its_transfer(live):
    Desk(live)
    live.bid("BRAVO_1", offer("RRS", 15, 15, 100, 20), market="supplemental")
    trader, admin = live.page("trader"), live.page("admin")

    trader.get_by_role("link", name="Nominate", exact=True).click()
    trader.get_by_label("Responsive Reserve, Nominate, hour ending 15:00").fill("100")
    trader.get_by_label("Highest price you will pay").fill("50")
    trader.get_by_label("Price to try").fill("20")
    expect(trader.get_by_role("row", name="Other QSEs take it all")).to_contain_text("You pay $1,000.00")
    trader.get_by_role("button", name="Nominate for 10:00").click()
    expect(trader.get_by_role("status").first).to_contain_text("Nominated for the reconfiguration at 10:00:00")

    admin.get_by_role("button", name="Next hour").click()
    expect(admin.locator("main")).to_contain_text("The sandbox clock is at 2026-07-15 10:00:00")
    live.work()

    trader.reload()
    trader.get_by_role("link", name="Reconfiguration at 10:00").click()
    expect(trader.locator("#charges")).to_contain_text("You pay $2,000.00 for this market")
    trader.go_back()
    trader.get_by_role("link", name="Responsibility").click()
    expect(trader.get_by_role("row", name="Reconfiguration at 10:00")).to_contain_text("−100.0")
    trader.goto(reverse("statement", args=[live.statement("ALPHA").pk]))
    expect(trader.locator("summary", has_text="PCRR")).to_contain_text("−1,000.00")
    charge = trader.locator("details", has_text="RRRQAMT")
    expect(charge.locator("summary")).to_contain_text("2,000.00")
    charge.locator("summary").click()
    expect(charge.get_by_text("100 MW released × $20.00 MCPC")).to_be_visible()
    assert live.amounts("ALPHA") == {"PCRR": -1000, "RRRQAMT": 2000}


PASTE = """(cell, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""


def test_a_bid_skips_closed_hours_and_shows_which_of_the_others_a_market_took(live):
    desk, trader = Desk(live), live.page("bravo")  # Just after 09:00, so hour 12 is the first that is open.
    trader.goto(reverse("bid-new", query={"day": DAY, "market": "supplemental"}))
    trader.get_by_label("Responsive Reserve MW, hour ending 01:00").click()
    trader.keyboard.press("Shift+End")
    trader.keyboard.type("60")
    prices = trader.get_by_label("Responsive Reserve price, hour ending 01:00")
    prices.click()
    prices.evaluate(PASTE, "\t".join(str(hour) for hour in range(1, 25)))
    expect(trader.locator("[data-grid-status]")).to_contain_text("Closed cells were skipped")
    trader.get_by_role("button", name="Submit bid").click()
    expect(trader.get_by_role("status").first).to_contain_text("was accepted")

    desk.lose(rrs(40))
    desk.at(10, 30)
    trader.get_by_role("link", name="Edit").click()
    expect(trader.get_by_label("Responsive Reserve MW, hour ending 12:00")).not_to_be_editable()
    trader.get_by_label("Bid name").fill("Another name")  # It could not keep hour 12, so that may now be cleared.
    expect(trader.get_by_label("Responsive Reserve price, hour ending 12:00")).to_be_editable()
    trader.get_by_label("Bid name").fill("BRAVO_1 1")
    trader.get_by_label("Responsive Reserve MW, hour ending 24:00").fill("")
    trader.get_by_label("Responsive Reserve price, hour ending 24:00").fill("")
    trader.get_by_role("button", name="Submit the change").click()
    rows = trader.locator("#whereabouts tbody tr")
    expect(rows).to_have_text(
        [
            re.compile(text)
            for text in (
                r"^12:00\s*Closed",
                r"^13:00 to 23:00\s*Standing",
                r"^15:00\s*Taken\s+Replacement at 09:00",
            )
        ]
    )
    rows.last.get_by_role("link", name="BRAVO_1 1 (market").click()
    expect(trader.locator("#why")).to_contain_text("$600.00")  # 40 MW x $15
    expect(rows.first.get_by_role("link")).to_have_text("BRAVO_1 1")
