"""The sign-ins that a sandbox is made with. Their passwords are random, and kept in its data folder."""

import json
import secrets
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings
from django.contrib.auth.hashers import make_password

from marketportal.models import QSE, User
from marketportal.private_files import kept
from marketportal.roles import QSE_USERS, Role

_PRINTED = (Role.TRADER, Role.MANAGER, Role.VIEWER, Role.ADMIN, Role.DISPATCHER, Role.AUDITOR)


def _file() -> Path:
    return settings.DATA_DIR / "sign-ins.json"


def _secret() -> dict[str, str]:
    """One password for all, hashed once."""

    def new() -> str:
        password = "-".join(secrets.token_hex(2) for _ in range(4))
        return json.dumps({"password": password, "hash": make_password(password)})

    return json.loads(kept(_file(), new))


@contextmanager
def password_made_meanwhile() -> Iterator[None]:
    """Hashing is slow on purpose, and another core can do it."""
    with ThreadPoolExecutor(1) as pool:
        secret = pool.submit(_secret)
        yield
        secret.result()


def add(roles: Sequence[Role] = _PRINTED, home: QSE | None = None, last_notice_read: int = 0) -> None:
    """One for each role, named for it, and a trader for each QSE, named for its code. Those that exist are kept."""
    wanted = [
        (role.value, role, home if role in QSE_USERS else None) for role in roles if home or role not in QSE_USERS
    ]
    if Role.TRADER in roles:
        wanted += [(qse.code.lower(), Role.TRADER, qse) for qse in QSE.objects.all()]
    taken = set(User.objects.values_list("username", flat=True))
    users: dict[str, User] = {}
    for name, role, qse in wanted:
        email = f"{name}@sandbox.example" if name == role else ""
        if name not in taken:
            users.setdefault(
                name,
                User(
                    username=name,
                    role=role,
                    qse=qse,
                    email=email,
                    password=_secret()["hash"],
                    has_sandbox_password=True,
                    last_notice_read=last_notice_read,
                ),
            )
    User.objects.bulk_create(users.values())


def described() -> Iterator[str]:
    """Those whose password is still the one that they were made with."""
    if not _file().exists():
        return
    secret = _secret()
    users = {
        user.username: user
        for user in User.objects.filter(password=secret["hash"], is_active=True).select_related("qse")
    }
    for user in (users.pop(role) for role in _PRINTED if role in users):
        role = user.get_role_display() + (f" ({user.qse})" if user.qse else "")
        yield f"  {role:<26} username: {user.username:<12} password: {secret['password']}"
    if users:
        yield f"  Each QSE also has a trader named for its code, such as {next(iter(users))}, with the same password."
