import pytest
from django.urls import reverse
from playwright.sync_api import expect

from tests.markets.performance.support import new_resource
from tests.portal import eve

pytestmark = pytest.mark.system


def bid_rrs(page):
    page.goto(reverse("bid-new"))
    page.get_by_label("Resource").select_option("ALPHA_NEW")
    page.locator("[name^=mw-RRS]").nth(16).fill("50")
    page.locator("[name^=price-RRS]").nth(16).fill("9")
    page.get_by_role("button", name="Submit bid").click()


def test_a_new_resource_is_refused_then_passes_its_test_and_bids(live, tmp_path):
    new_resource(live)
    trader, admin = live.page("trader"), live.page("admin")
    bid_rrs(trader)
    expect(trader.locator("#refusal")).to_contain_text("Not submitted")
    expect(trader.locator("main")).to_contain_text("ALPHA_NEW is not qualified for Responsive Reserve")

    trader.goto(reverse("qualification-tests"))
    trader.get_by_role("link", name="Propose a test").click()
    trader.get_by_label("Resource").select_option("ALPHA_NEW")
    trader.get_by_label("MW to deliver").fill("50")
    trader.get_by_role("button", name="Propose").click()
    expect(trader.locator("main")).to_contain_text("waits for a market admin")
    admin.reload()
    admin.get_by_role("link", name="Responsive Reserve test of ALPHA_NEW", exact=True).click()
    admin.get_by_role("button", name="Agree to this window").click()
    live.at(eve(10, 0, 5))
    admin.once("dialog", lambda question: question.accept())
    admin.get_by_role("button", name="Start the test").click()
    trader.get_by_role("button", name="Acknowledge the start").click()
    expect(trader.get_by_role("status")).to_contain_text("acknowledged")

    live.at(eve(10, 31))
    expect(trader.locator("h1")).to_contain_text("Cannot be judged")
    test_page, sheet = trader.url, tmp_path / "telemetry.csv"
    rows = [f"ALPHA_NEW,7/14/2026 10:{minute:02},{min(70, 20 + 6 * minute)}" for minute in range(30)]
    sheet.write_text("\n".join(["Resource,Time,MW", "ALPHA_NEW,7/14/2026 9:59,20", *rows]))
    trader.get_by_role("link", name="Upload telemetry").click()
    trader.get_by_label("File").set_input_files(sheet)
    trader.get_by_role("button", name="Preview").click()
    trader.get_by_role("button", name="Confirm").click()
    expect(trader.locator("h1")).to_contain_text("Saved")

    trader.goto(test_page)
    with trader.expect_download() as download:
        trader.get_by_role("link", name="Download the certificate").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    bid_rrs(trader)
    expect(trader.get_by_role("status").first).to_contain_text("was accepted")
