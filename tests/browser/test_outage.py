"""Everything is down from 12:50 to 13:10.

No process answers a tick in those 20 minutes, which is all that the portal can know of it.
"""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from clearing.models import Run
from marketportal.models import Notice
from settlement.models import Statement
from tests.portal import DAY, eve
from tests.support import offer

pytestmark = pytest.mark.system


def come_back_at_13_10(live):
    live.plan({"RRS": {1: 100}})
    live.bid("BRAVO_1", offer("RRS", 1, 1, 100, 20))
    live.at(eve(12, 50))
    live.at(eve(13, 10), down_minutes=20)


def postings():
    return Notice.objects.filter(title__contains="are posted", audience="public").count()


def test_the_admin_extends_the_close_a_trader_bids_and_the_day_posts_once(live):
    come_back_at_13_10(live)
    admin, trader = live.page("admin"), live.page("trader")
    expect(trader.locator(".banner")).to_contain_text("the operator may reopen the day")

    admin.locator("#to-do").get_by_role("link", name="Reopen or post").click()
    admin.get_by_role("link", name="Reopen bidding").click()
    admin.get_by_label("New close").fill("13:40")
    admin.get_by_label("Reason").fill("The portal was down.")
    admin.get_by_role("button", name="Reopen and tell the market").click()
    expect(admin.get_by_role("row", name="Results are posted")).to_contain_text("14:10")

    live.at(eve(13, 31))
    trader.reload()
    expect(trader.locator(".banner")).to_contain_text("Bids are open until 13:40")
    trader.get_by_role("link", name="New bid").click()
    trader.get_by_label("Resource").select_option("ALPHA_1")
    trader.locator("[name=mw-RRS-1]").fill("150")
    trader.locator("[name=price-RRS-1]").fill("8")
    trader.get_by_role("button", name="Submit bid").click()
    expect(trader.get_by_role("status").first).to_contain_text("was accepted at 2026-07-14 13:3")

    live.at(eve(13, 40, 1))
    live.at(eve(14, 11))
    assert list(Run.objects.order_by("pk").values_list("state", flat=True)) == ["discarded", "posted"]
    assert (postings(), Statement.objects.count(), live.amounts("ALPHA")) == (1, 3, {"PCRR": -800})
    trader.goto(reverse("prices", query={"day": str(DAY)}))
    expect(trader.locator(".banner")).to_have_count(0)


def test_with_no_admin_at_hand_it_posts_at_13_30(live):
    come_back_at_13_10(live)
    live.at(eve(13, 29))
    page = live.page()
    page.goto(reverse("prices", query={"day": str(DAY)}))
    expect(page.locator("main")).to_contain_text("Nothing is posted for this day")

    live.at(eve(13, 30))
    page.reload()
    expect(page.locator("main")).to_contain_text("20.00")
    assert (postings(), live.amounts("BRAVO")) == (1, {"PCRR": -2000})
