"""Codes explain themselves, in Chromium."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from tests.portal import eve
from tests.support import offer

pytestmark = [pytest.mark.system, pytest.mark.once]

NAME = "<img src=x> RRS & PECOS_MWA"


def test_a_code_explains_itself_to_the_mouse_and_the_keyboard_and_users_text_stays_text(live):
    bid = live.bid("ALPHA_1", offer("NSRS", 1, 1, 5, 5), name=NAME)
    live.plan({"NSRS": {1: 10}})  # 5 MW short, so flagged
    live.settled_day()
    live.at(eve(13, 30, 1))
    page = live.page("trader")
    tip = page.get_by_role("tooltip")

    page.goto(reverse("bid", args=[bid.pk]))
    expect(page.locator("h1 abbr")).to_have_text(["RRS"])
    expect(page.locator("h1")).to_contain_text(NAME)
    expect(page.locator("h1 img")).to_have_count(0)
    page.locator("h1 abbr").hover()
    expect(tip).to_contain_text("RRS: Responsive Reserve")
    box = tip.bounding_box()
    page.mouse.move(box["x"] + 20, box["y"] + 20, steps=10)
    expect(tip).to_be_visible()
    page.keyboard.press("Escape")
    expect(tip).to_be_hidden()

    # Many terms, and one tab stop.
    assert page.locator("abbr").count() > 5
    expect(page.locator("abbr[tabindex]")).to_have_text(["RRS"])
    page.locator(".menu a").last.focus()
    page.keyboard.press("Tab")
    expect(page.locator(":focus")).to_have_accessible_description(tip.inner_text())
    expect(tip).to_contain_text("RRS: Responsive Reserve")
    page.keyboard.press("ArrowLeft")
    expect(tip).not_to_contain_text("RRS: Responsive Reserve")
    expect(page.locator("abbr[tabindex]")).to_have_count(1)
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(page.locator(":target")).to_contain_text("within 10 minutes")

    # A statement's line is a control, which explains the code inside it.
    page.goto(reverse("statement", args=[live.statement("ALPHA").pk]))
    expect(page.locator("#MWP summary abbr").first).to_have_text("MWP")
    page.locator("#PCNS summary").focus()
    page.keyboard.press("Tab")
    expect(tip).to_contain_text("MWP: Make-whole payment")

    # What is swapped in later is explained too, and no term comes between a form's fields.
    page.goto(reverse("bid-new"))
    page.get_by_label("Responsive Reserve MW, hour ending 01:00", exact=True).fill("0.01")
    page.get_by_label("Responsive Reserve price, hour ending 01:00", exact=True).fill("5")
    expect(page.locator("#cell-faults abbr").first).to_have_text("MW")
    expect(page.locator("form abbr[tabindex]")).to_have_count(0)

    admin = live.page("admin")
    admin.goto(reverse("review"))
    admin.locator("tbody abbr", has_text="Shortfall").hover()
    expect(admin.get_by_role("tooltip")).to_contain_text("could not meet the whole need")
