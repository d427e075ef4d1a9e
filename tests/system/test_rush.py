import pytest

from benchmarks.rush import rush

pytestmark = pytest.mark.system


def test_each_of_5000_bids_is_in_the_case_or_was_clearly_refused(installed):
    if installed.environment["DATABASE_URL"]:
        installed.environment["WEB_CONCURRENCY"] = "2"
    answers, case = rush(installed)
    receipts = [answer for answer in answers if answer.status == 201]
    refusals = [answer for answer in answers if answer.status == 400]
    assert len(receipts) + len(refusals) == 5000
    assert sorted(answer.bid for answer in receipts) == sorted(case)
    assert max(answer.body["submitted_at"] for answer in receipts) <= "2026-07-14T13:00:00-05:00"
    assert {problem["rule"] for answer in refusals for problem in answer.body["problems"]} == {"late"}
    assert "Nothing was saved. Bids for 2026-07-15 closed at 13:00:00 CDT on 2026-07-14." in {
        answer.body["detail"] for answer in refusals
    }
