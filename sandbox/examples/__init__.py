"""Made-up examples of each market in `markets`, in a module of the same name.

Each has a `TITLE`, and a `steps(today)` that yields the time at which it next acts (see `sandbox.steps`). The week
merges them with the day-ahead days, so an example yields before it does anything, and never sets the clock itself.

Its `add(today)` adds the example alone to a week that has been settled, and sets the clock back to do so.
"""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from django.conf import settings


def in_order() -> Iterator[ModuleType]:
    for app in settings.PORTAL_APPS:
        if find_spec(name := f"{__name__}.{app.rpartition('.')[2]}"):
            yield import_module(name)
