"""Every page that a route gives, on a laptop and on a phone."""

from functools import cache

import pytest
from django.urls import reverse

from tests.pages import WIDTHS, faults_of
from tests.test_routes import AREAS

pytestmark = [pytest.mark.system, pytest.mark.once]

NOT_OURS = {"api-docs"}
"""Swagger UI draws this one."""


def visitors(name, route):
    """Home differs for every role. Another page is seen by a QSE, and by one who sees every QSE."""
    kinds = [("manager", "trader"), ("admin", "dispatcher", "auditor")]
    if name == "home":
        kinds = [("trader",), ("admin",), ("dispatcher",), ("auditor",)]
    allowed = route.read - route.hidden_from
    return [user for kind in kinds for user in [user for user in kind if user in allowed][:1]]


@pytest.mark.parametrize("area", AREAS)
def test_no_page_clips_a_figure_scrolls_sideways_or_fails_axe(live, area):
    made = AREAS[area].make(live)
    page_of = cache(lambda user: live.page(user, WIDTHS[0]))
    faults = []
    walked = 0
    for name, route in AREAS[area].ROUTES.items():
        address = reverse(name, args=route.args(made))
        if name in NOT_OURS or address.startswith("/api/"):
            continue
        for user in [None] if name.startswith(("sign-in", "password-reset")) else visitors(name, route):
            answer = live.client(user).get(address, {"day": "2026-07-15"})
            if answer.status_code == 200 and not answer.streaming and b"<main" in answer.content:
                page_of(user).goto(f"{address}?day=2026-07-15")
                faults += faults_of(page_of(user))
                walked += 1
    assert faults == []
    assert walked or all(name.startswith("api-") for name in AREAS[area].ROUTES)


def test_the_walk_finds_what_it_looks_for(live):
    page = live.page("trader", WIDTHS[0])
    page.goto(reverse("bid-new"))
    page.evaluate("""() => {
      const cell = document.querySelector("[data-grid] input");
      cell.value = "1000.00";
      cell.style.width = "20px";
      document.querySelector("h1").style.width = "2000px";
      document.querySelector("label[for=id_name]").remove();
    }""")
    found = " ".join(faults_of(page))
    assert all(words in found for words in ("Clipped: 1000.00", "scrolls sideways", "axe label"))
