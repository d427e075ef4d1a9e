"""Real time, in Chromium."""

from datetime import timedelta

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from marketportal.domain.hours import market_time
from tests.markets.balancing.desk import Desk
from tests.markets.performance.support import at, award, send
from tests.portal import DAY

pytestmark = pytest.mark.system


def home_panel(page):
    """In another tab."""
    tab = page.context.new_page()
    tab.goto(reverse("home"))
    return tab.locator("#real-time")


def test_a_curve_goes_to_an_instruction_and_to_a_statement_line(live):
    desk = Desk(live)
    desk.equip("ALPHA")
    desk.equip("ALPHA", DAY + timedelta(days=1))
    desk.at(21, 30)
    trader = live.page("trader")
    trader.goto(reverse("balancing-bid-new"))
    trader.get_by_label("Ramp rate").fill("4")
    for label, text in (("1 price", "30"), ("1 MW", "50"), ("2 price", "25"), ("2 MW", "100")):
        trader.get_by_label(f"Point {label}").fill(text)
    expect(trader.locator("#check")).to_contain_text("Up prices never fall")
    trader.get_by_label("Point 2 price").fill("48")
    expect(trader.locator("#check")).to_contain_text("Passes every rule")
    expect(trader.locator("#check path.series")).to_have_count(1)
    trader.get_by_role("button", name="Submit bid").click()
    expect(trader.get_by_role("status").first).to_contain_text("was accepted")

    desk.at(23, 20)
    console = live.page("dispatcher")
    console.get_by_role("link", name="Open the console").click()
    console.get_by_label("NORTH (MW)").fill("56")
    console.get_by_role("button", name="Save the need").click()
    expect(console.get_by_role("status")).to_contain_text("interval ending 24:00 is saved")
    trader.get_by_role("link", name="Instructions").click()
    home, summary = home_panel(trader), home_panel(console)
    expect(home).to_be_hidden()
    desk.to_notice(96)
    expect(home.get_by_text("NORTH: 56.0 MW Up")).to_be_visible()
    expect(summary).to_contain_text("Need, interval ending 24:0056.0 MW")
    expect(trader.locator("#now")).to_contain_text("NORTH: 56.0 MW Up")
    trader.locator("#now").get_by_role("button", name="Acknowledge").click()
    expect(console.locator("#live")).to_contain_text("All are acknowledged")

    live.at(market_time(DAY + timedelta(days=1), 0, 1))
    trader.get_by_role("link", name="Statements").click()
    trader.locator("tbody a").first.click()
    trader.locator("#BES summary").click()
    expect(trader.locator("#BES")).to_contain_text("Interval ending 24:00, NORTH")
    expect(trader.locator("#BES")).to_contain_text("12.25 MWh Up × $48.00 MCPE")  # (15 x 56 - 56 x 15/8) / 60
    expect(trader.locator("#total")).to_have_text("ERCOT pays you $588.00")


def test_the_dispatcher_deploys_and_recalls_in_part_without_scrolling_and_an_admin_confirms_the_failure(live):
    Desk(live)
    award(live, ALPHA_1=(100, 300))
    live.at(at(10))
    console = live.page("dispatcher")
    console.set_viewport_size({"width": 1280, "height": 720})
    console.goto(reverse("balancing-console"))
    for name in ("Give a need", "Save the need", "Deploy reserve", "Order out-of-merit energy", "Declare an emergency"):
        expect(console.get_by_text(name, exact=True)).to_be_in_viewport(ratio=1)
    console.get_by_text("Deploy reserve").click()
    console.get_by_label("MW to call").fill("100")
    console.get_by_label("Why deploy").fill("A trip.")
    console.get_by_role("button", name="Deploy").click()
    expect(console.get_by_role("button", name="Deploy all of it")).to_be_in_viewport(ratio=1)
    console.get_by_role("button", name="Deploy all of it").click()
    expect(console.get_by_role("button", name="Recall")).to_be_in_viewport(ratio=1)
    live.at(at(10, 20))
    console.get_by_label("MW to recall").click()
    console.keyboard.type("6")
    with console.expect_response(lambda response: "hx-request" in response.request.headers):
        pass  # What is being typed outlasts a refresh.
    expect(console.locator("#reserves")).to_contain_text("100.0 MW of Responsive Reserve")
    console.keyboard.type("0")
    console.keyboard.press("Enter")
    expect(console.get_by_role("status")).to_contain_text("40 MW stays deployed")

    trader = live.page("trader")
    trader.locator("li", has_text="60.0 MW of Responsive Reserve recalled").get_by_role("button").click()
    expect(trader.get_by_role("status").first).to_contain_text("1 instruction acknowledged")
    live.at(at(11, 5))
    send(live, "ALPHA_1", at(10), [370] * 25 + [340] * 35)
    live.work()
    admin = live.page("admin")
    admin.on("dialog", lambda dialog: dialog.accept())
    admin.get_by_role("link", name="Decide").click()
    admin.get_by_role("link", name="Responsive Reserve", exact=True).click()
    expect(admin.get_by_label("MW to confirm")).to_have_value("30.0")
    admin.get_by_label("Reason, which the QSE is told").fill("It gave 70 MW of 100.")
    admin.get_by_role("button", name="Confirm and charge").click()
    expect(admin.get_by_role("status")).to_contain_text("It is confirmed")
    live.work()
    assert live.amounts("ALPHA") == {"PCRR": -1000, "RRFQAMT": 300}
