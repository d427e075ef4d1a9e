import re
from base64 import b32decode
from datetime import timedelta
from uuid import uuid4

import pytest
from django.db import DatabaseError, connection, transaction
from django.test import Client
from django.urls import reverse
from django_otp.oath import totp

from marketportal.models import User
from marketportal.services import clock, tokens
from tests.portal import PASSWORD


def sign_in(name, password=PASSWORD, client=None, **request):
    return (client or Client()).post(reverse("sign-in"), {"username": name, "password": password}, **request)


def turn_codes_on(client):
    key = b32decode(client.get(reverse("second-factor")).context["key"])
    assert client.post(reverse("second-factor"), {"code": totp(key)}).status_code == 302
    return key


def test_five_wrong_passwords_lock_one_user_at_one_address(portal):
    assert [sign_in("trader", "wrong").status_code for _ in range(5)] == [200] * 4 + [429]
    assert "cannot sign in from your address" in sign_in("trader").text
    assert sign_in("trader", headers={"X-Forwarded-For": "192.0.2.9"}).status_code == 429
    assert sign_in("manager").status_code == 302
    assert sign_in("trader", REMOTE_ADDR="192.0.2.1").status_code == 302


def test_a_new_password_ends_a_lock_out_for_that_user_alone(portal):
    for name in ["trader", "manager"] * 5:
        sign_in(name, "wrong")
    trader = portal.users["trader"]
    trader.set_password("another-test-password")
    trader.save()
    assert sign_in("trader", "another-test-password").status_code == 302
    assert sign_in("manager").status_code == 429


def test_behind_a_proxy_only_its_own_word_counts(portal, settings):
    settings.PROXIES = 1
    for lie in range(5):
        sign_in("trader", "wrong", headers={"X-Forwarded-For": f"192.0.2.{lie}, 198.51.100.7"})
    assert sign_in("trader", headers={"X-Forwarded-For": "198.51.100.7"}).status_code == 429
    assert sign_in("trader", headers={"X-Forwarded-For": "198.51.100.8"}).status_code == 302


def test_a_reset_link_works_once_and_is_not_logged(portal, mailoutbox, caplog):
    caplog.set_level("INFO", "marketportal.requests")
    address, client = f"{uuid4().hex}@alpha.example", Client()
    User.objects.filter(username="trader").update(email=address)
    for _ in range(5):
        client.post(reverse("password-reset"), {"email": address})
    assert len(mailoutbox) == 3
    link = re.search(r"http://127.0.0.1:8000(/\S+)", mailoutbox[0].body)[1]
    new = "another-test-password"
    client.post(client.get(link).url, {"new_password1": new, "new_password2": new})
    assert (sign_in("trader").status_code, sign_in("trader", new).status_code) == (200, 302)
    assert "no longer works" in Client().get(link).text
    logged = [repr(vars(record)) for record in caplog.records if record.name == "marketportal.requests"]
    assert logged
    assert not any(link.split("/")[-2] in record for record in logged)


def test_with_codes_on_the_password_alone_opens_nothing(portal, settings):
    settings.OTP_TOTP_THROTTLE_FACTOR = 0
    key, client = turn_codes_on(portal.client("admin")), Client()
    sign_in("admin", client=client)
    for page in ("board", "admin:index", "account"):
        assert client.get(reverse(page)).url.startswith(reverse("sign-in-code"))
    assert client.get(reverse("api-bid-list")).status_code == 401
    assert 'aria-label="Main"' not in client.get(reverse("sign-in-code")).text
    assert "key" not in client.get(reverse("second-factor")).context
    assert "wrong, or was already used" in client.post(reverse("sign-in-code"), {"code": totp(key, drift=-1)}).text
    client.post(reverse("sign-in-code"), {"code": totp(key, drift=1)})
    assert client.get(reverse("board")).status_code == 200


def test_in_production_an_admin_must_set_codes_up_first(portal, settings):
    settings.PRODUCTION = True
    assert portal.client("trader").get(reverse("bids")).status_code == 200
    assert portal.client("admin").get(reverse("board")).url.startswith(reverse("second-factor"))
    turn_codes_on(portal.client("admin"))
    assert portal.client("admin").get(reverse("board")).status_code == 200


def test_pages_allow_no_inline_or_foreign_script(portal):
    policy = portal.client().get(reverse("home"))["Content-Security-Policy"]
    assert {"default-src 'none'", "script-src 'self'", "style-src 'self'"} <= set(policy.split("; "))


def test_a_token_stops_when_it_expires_or_is_revoked(portal):
    def status(secret):
        return Client().get(reverse("api-me"), headers={"Authorization": f"Bearer {secret}"}).status_code

    (revoked, first), (_, second) = (tokens.issue(portal.users["trader"], "desk", 1) for _ in range(2))
    tokens.revoke(revoked)
    assert (status(first), status(second)) == (401, 200)
    clock.set_sandbox_clock(clock.now() + timedelta(days=1, seconds=1))
    assert status(second) == 401


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE settlement_statement SET cents = 0",
        "DELETE FROM settlement_statementline",
        "UPDATE marketportal_auditentry SET actor = ''",
        "DELETE FROM marketportal_auditentry",
    ],
)
def test_the_database_itself_refuses_to_change_a_record(portal, sql):
    portal.settled_day()
    with pytest.raises(DatabaseError, match="never changes"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(sql)
