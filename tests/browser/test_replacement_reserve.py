"""Replacement Reserve, in Chromium."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from tests.markets.replacement_reserve.market import first_run, offer, set_up

pytestmark = pytest.mark.system


def test_a_bid_goes_to_its_payment_and_a_second_run_at_a_higher_price_settles_it_again(live):
    set_up(live)
    offer("BRAVO_2", 100, start=20, hourly=5)
    page = live.page("trader")
    page.goto(reverse("reserve-bids"))
    page.get_by_role("link", name="New bid").click()
    page.get_by_label("Resource").select_option("ALPHA_1")
    page.get_by_label("MW", exact=True).fill("600")
    for label, text in (("Capacity price", "8"), ("Hourly price", "2"), ("Energy price", "60")):
        page.get_by_label(label).fill(text)
    expect(page.locator("#lengths").get_by_role("row", name="2 hours 6.00")).to_be_visible()
    page.get_by_role("button", name="Submit bid").click()
    expect(page.locator("#id_mw_error")).to_contain_text("beyond the 500 MW")
    page.get_by_label("MW", exact=True).fill("100")
    page.get_by_role("button", name="Submit bid").click()
    expect(page.get_by_role("status").first).to_contain_text("was accepted")

    first_run(live)
    page.reload()
    expect(page.locator("#why-1")).to_contain_text("100 MW at $6.00. Taken in full")
    page.goto(reverse("statement", args=[live.statement("ALPHA").pk]))
    expect(page.locator("#total")).to_have_text("ERCOT pays you $1,200.00")

    admin = live.page("admin")
    admin.goto(reverse("reserve-forecast"))
    for hour in (17, 18):
        admin.get_by_label(f"SOUTH Load, hour ending {hour}:00").fill("650")
    admin.get_by_role("button", name="Save forecast").click()
    admin.get_by_role("link", name="Need and runs").click()
    expect(admin.locator("#need")).to_contain_text("Up to 50.0 MW short, in hour ending 17:00 to 18:00")
    admin.get_by_label("Why another run?").fill("The forecast rose.")
    admin.get_by_role("button", name="Start another run").click()
    expect(admin.locator("#run-2")).to_contain_text("$1,500.00")  # 50 MW x (20 + 2 x 5)

    live.work()
    page.goto(reverse("statement", args=[live.statement("ALPHA").pk]))
    expect(page.locator("#total")).to_have_text("ERCOT pays you $3,000.00")  # 2 x 100 MW x (20/2 + 5)
    page.locator("#PCRP summary").click()
    expect(page.locator("#PCRP")).to_contain_text("$6.00 in this run, and $15.00 in another run")
