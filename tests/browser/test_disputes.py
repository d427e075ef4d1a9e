import pytest
from playwright.sync_api import expect

from marketportal.models import User
from tests.browser.test_review_and_audit import follow
from tests.portal import PASSWORD

pytestmark = pytest.mark.system


def test_a_granted_dispute_moves_money_on_both_statements_and_the_day_still_adds_up(live):
    User.objects.create_user("second", PASSWORD, role="admin")
    live.settled_day()

    trader = live.page("trader")
    trader.goto(f"/statements/{live.statement('ALPHA').pk}/")
    trader.locator("#PCRR summary").click()
    follow(trader, "Dispute this line")
    trader.get_by_label("17:00").check()
    trader.get_by_label("Amount claimed").fill("$120")
    trader.get_by_label("What is wrong").fill("We carried 10 MW of BRAVO's award.")
    trader.get_by_role("button", name="Send the dispute").click()

    admin = live.page("admin")
    follow(admin, "ALPHA disputes")
    expect(admin.locator(".facts dd")).to_have_text(["17:00", "$120.00"])
    admin.get_by_label("Granted", exact=True).check()
    admin.get_by_label("Reason").fill("Telemetry shows who carried the 10 MW.")
    admin.get_by_label("Pay the QSE").fill("120")
    admin.get_by_label("The other side").select_option("BRAVO")
    admin.get_by_role("button", name="Send the answer").click()
    expect(admin.locator("main")).to_contain_text("Waits for a second admin")
    assert live.statement("ALPHA").version == 1

    second = live.page("second")
    follow(second, "Pay ALPHA $120.00")
    expect(second.locator("tr", has_text="BRAVO")).to_contain_text("loses 120.00")
    second.get_by_role("button", name="Confirm it").click()
    expect(second.get_by_role("status")).to_contain_text("It is confirmed")

    for page, code, total in ((trader, "ADJ", "$2,280.00"), (live.page("bravo"), "ADJA", "$1,320.00")):
        page.goto("/")
        follow(page, "Resettlement statement for 2026-07-15")
        expect(page.locator("#total")).to_contain_text(f"pays you {total}")
        page.locator(f"#{code} summary").click()
        expect(page.locator(f"#{code}")).to_contain_text("Telemetry shows who carried the 10 MW.")

    follow(second, "Trial balance")
    expect(second.locator("main")).to_contain_text("3 QSEs add up to $0.00")
    expect(second.locator("tr", has_text="Adjustment allocation")).to_contain_text("120.00")
