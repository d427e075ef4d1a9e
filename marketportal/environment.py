"""Read an environment variable, or stop with a line that names it."""

import sys
import warnings
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured

env = environ.Env()


def _stop(name: str, wanted: str) -> None:
    # Never with its value, which may hold a password.
    sys.exit(f"{name} cannot be read. Give {wanted}.")


def switch(name: str) -> bool:
    """A slip of the finger must not turn production off."""
    text = env(name, default="").strip().lower()
    if not (text.isdecimal() or text in (*env.BOOLEAN_TRUE_STRINGS, "", "false", "off", "no", "n")):
        _stop(name, "1 or 0")
    return env.bool(name, default=False)


def number(name: str, default: int, least: int = 0) -> int:
    text = env(name, default="").strip() or str(default)
    if not text.isdecimal() or int(text) < least:
        _stop(name, f"a whole number from {least}")
    return int(text)


def seconds(name: str, default: float) -> float:
    try:
        value = float(env(name, default="") or default)
    except ValueError:
        value = 0
    if not 0 < value < 1e6:
        _stop(name, "a number of seconds above 0")
    return value


def database(name: str) -> dict[str, Any] | None:
    if not env(name, default=""):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            found: dict[str, Any] = env.db(name)
    except (ValueError, ImproperlyConfigured):
        found = {}
    if "." not in found.get("ENGINE", ""):
        _stop(name, "an address such as postgres://user:password@host/name")
    return found


def mail(name: str, default: str) -> dict[str, Any]:
    try:
        found: dict[str, Any] = env.email_url_config(env(name, default="") or default)
    except (ValueError, ImproperlyConfigured):
        _stop(name, "an address such as smtp+tls://user:password@host:587")
    return found
