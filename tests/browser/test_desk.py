"""Pasting with labels, the curve, Position, charts and the guard on typing, in Chromium."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from bids.models import Bid, Obligation
from markets.replacement_reserve.models import Zone
from tests.browser.test_day_ahead import PASTE, cell
from tests.pages import faults_of
from tests.portal import DAY, eve
from tests.support import offer

pytestmark = [pytest.mark.system, pytest.mark.once]

FILLED = """Object.fromEntries(
  [...document.querySelectorAll("[data-grid] input")].filter((c) => c.value).map((c) => [c.name, c.value])
)"""
TWO_HOURS = {"mw-RRS-7": "50", "mw-RRS-9": "60", "price-RRS-7": "4.5", "price-RRS-9": "5"}
PASTES = [
    ("Hour,MW,Price|7,50,4.5|9,60,5", TWO_HOURS),
    ("Price ($/MW),Hour ending,MW|4.5,07:00,50|5,09:00,60", TWO_HOURS),
    ("HE07,50,4.5|HE09,60,5", TWO_HOURS),
    ("Hour,7,9|MW,50,60|Price,4.5,5", TWO_HOURS),
    ("HE7,HE9|50,60|4.5,5", TWO_HOURS),
    (",HE1|Reg Up MW,3|Regulation Down price,2", {"mw-REGUP-1": "3", "price-REGDN-1": "2"}),
    ("MW,Price|50,4.5", {"mw-RRS-1": "50", "price-RRS-1": "4.5"}),
    ("|".join(f"{hour},30" for hour in range(1, 25)), {f"mw-RRS-{hour}": "30" for hour in range(1, 25)}),
    ("Hour,Quantity (MW),Offer price|7,50,4.5|9,60,5|,,", TWO_HOURS),
    ("Hour,MW,Price|7.00,50,4.5|9.00,60,5|Total,110,", TWO_HOURS),
    ("Hour,7,9,Total|MW,50,60,110|,,,|Price,4.5,5,", TWO_HOURS),
    ("20,20|5,5", {"mw-RRS-1": "20", "mw-RRS-2": "20", "price-RRS-1": "5", "price-RRS-2": "5"}),
    ("7,50,4.5|9,60,5", "could be hours"),
    ("18,50,4.5|17,60,5", "could be hours"),
    ("18,50|7,60|9,60", "could be hours"),
    ("7,50|7,60|8,50|8,60", "could be hours"),
    ("1.00,50|2.00,60", "could be hours"),
    ("1,2,3,Total|50,50,50,150", "could be hours"),
    ("Hour beginning,MW|06:00,50|07:00,60", "by their start"),
    ("HE,MW|7-10,50", "“7-10” is not one hour"),
    ("Hour,MW|7,50|,60", "“60” has no hour"),
    ("1,2,3|50,50,50", "could be hours"),
    ("Hour,MW|0,50|1,60", "no hour ending 0"),
    ("Hour,MW|7,50|7,60", "comes twice"),
    ("Hour,Heat rate|7,50", "“Heat rate” is not a row"),
]


def test_a_paste_follows_its_labels_and_never_guesses(live):
    Zone.objects.create(code="NORTH")
    page = live.page("trader")
    page.goto(reverse("bid-new"))
    first = cell(page, "Responsive Reserve MW, hour ending 01:00")

    def paste(block):
        page.evaluate("document.querySelectorAll('[data-grid] input').forEach((cell) => (cell.value = ''))")
        first.focus()
        first.evaluate(PASTE, block.replace(",", "\t").replace("|", "\r\n"))

    for block, expected in PASTES:
        paste(block)
        assert page.evaluate(FILLED) == ({} if isinstance(expected, str) else expected), block
        assert isinstance(expected, dict) or expected in page.locator("[data-grid-status]").inner_text()
    paste("7,50,4.5|9,60,5")
    page.get_by_role("button", name="The first column is hours").click()
    assert page.evaluate(FILLED) == TWO_HOURS
    paste("5,10|2,2")
    page.get_by_role("button", name="They are all figures").click()
    assert page.evaluate(FILLED) == {"mw-RRS-1": "5", "mw-RRS-2": "10", "price-RRS-1": "2", "price-RRS-2": "2"}

    page.evaluate("document.forms.editor.reset()")
    page.goto(reverse("balancing-bid-new"))
    first = page.locator("[data-grid] input").first
    paste("MW,Price|40,25")
    assert list(page.evaluate(FILLED).values()) == ["25", "40"]

    page.goto(reverse("reserve-plans"))
    for block in ("ON,OFF|300,300", "Hour,1,2|ALPHA_1,ON,OFF|ALPHA_1 HSL,300,300"):
        paste(block)
        assert list(page.evaluate(FILLED).values()) == ["ON", "OFF", "300", "300"]


def test_a_curve_is_drawn_as_it_is_typed_and_its_chart_gives_values(live):
    live.settled_day()
    page = live.page("trader", 1440)
    page.goto(reverse("bid-curve"))
    for step, (mw, price) in enumerate((("100", "4"), ("50", "1000.00")), 1):
        cell(page, f"Step {step} MW, hour ending 17:00").fill(mw)
        cell(page, f"Step {step} price, hour ending 17:00").fill(price)
    expect(page.locator("#check")).to_contain_text("2 steps added")
    page.wait_for_load_state("networkidle")
    chart = page.locator(".chart .scroll")
    chart.focus()
    expect(page.locator(".readout")).to_contain_text("Your price: 4.00 $/MW")
    page.keyboard.press("ArrowRight")
    expect(page.locator(".readout")).to_contain_text("MW: 100 to 150")
    chart.hover(position={"x": 300, "y": 100})
    expect(page.locator(".readout")).to_contain_text("MW: 0 to 100")
    assert faults_of(page) == []
    page.get_by_role("button", name="Submit curve").click()
    expect(page.get_by_role("status").first).to_contain_text("2 steps added")
    assert Bid.objects.filter(resource__code="ALPHA_1").count() == 2
    assert faults_of(page) == []


def test_a_percentage_is_self_arranged_and_checked_as_it_is_typed(live):
    live.plan({"RRS": {17: 50.5}, "REGUP": {1: 10}}, shares={"ALPHA": 1})
    live.bid("ALPHA_1", offer("RRS", 17, 18, 20, 5))
    live.at(eve(9))
    page = live.page("trader", 1440)
    page.goto(reverse("position"))
    page.get_by_label("Self-arrange a percentage").fill("50")
    own = cell(page, "Responsive Reserve self-arranged, hour ending 17:00")
    expect(own).to_have_value("25.2")
    expect(page.locator("#check")).to_contain_text("30.3 MW-hours to buy")
    own.fill("51")
    expect(page.locator("#cell-faults")).to_contain_text("above the 50.5 MW that you owe")
    assert faults_of(page) == []
    page.get_by_role("button", name="Self-arrange all").click()
    expect(page.locator("main")).to_contain_text("All of it")
    assert not any(any(row.left_to_buy) for row in Obligation.objects.all())


def test_no_form_loses_typing_without_asking(live):
    live.settled_day()
    Zone.objects.create(code="NORTH")
    line = live.statement("ALPHA").lines.first()
    live.plan({"RRS": {17: 50}}, day := DAY.replace(day=16), shares={"ALPHA": 1})
    live.at(eve(9, of=day))
    page = live.page("trader")
    asked = []
    page.on("dialog", lambda dialog: (asked.append(page.url), dialog.accept()))
    routes = ("position", "resources", "reserve-bid-new", "reserve-plans", "balancing-bid-new", "bid-curve")
    addresses = [reverse(route, query={"day": day}) for route in routes]
    addresses += [reverse(route, query={"day": DAY}) for route in ("operating-plan", "nominations")]
    addresses.append(reverse("dispute-new", args=[line.pk]))
    for address in addresses:
        page.goto(address)
        page.locator("main form[method=post]").locator(
            "textarea, input[inputmode]:not([readonly]):visible"
        ).first.click()
        page.keyboard.type("7")
        page.get_by_role("link", name="Glossary").click()
        page.wait_for_url("**/glossary/")
    assert asked == [live.address + address for address in addresses]

    page.goto(addresses[1])
    page.locator("[data-grid] input").first.fill("9999")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert").last).to_contain_text("Nothing was saved")
    assert len(asked) == len(addresses)  # Sending a form is not leaving it.
    page.get_by_role("link", name="Glossary").click()
    page.wait_for_url("**/glossary/")
    assert len(asked) == len(addresses) + 1  # What was refused is still unsaved.
