"""A form with hours across and anything down, drawn by `bids/grid.html`."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from bids.files.cells import parse_number
from marketportal.domain.hours import hours_of, label, short_label


class GridRow(NamedTuple):
    """A row with `fixed` texts is only shown. `style` is its CSS class."""

    key: str
    label: str
    unit: str = "MW"
    style: str = ""
    fixed: Sequence[str] | None = None
    spoken: str = ""


def plain(value: Decimal | None, places: int = 0) -> str:
    """As a person would type it."""
    if value is None:
        return ""
    return f"{value:.{max(places, -int(value.normalize().as_tuple().exponent))}f}"


class Grid:
    """`values` has the cells that hold a number. `faults` has each message with the names of the cells at fault."""

    def __init__(
        self,
        day: date,
        rows: Sequence[GridRow],
        initial: Mapping[tuple[str, int], str],
        data: Mapping[str, Any] | None = None,
        hours: Collection[int] | None = None,
        closed: Mapping[tuple[str, int], str] | None = None,
    ) -> None:
        """`hours` leaves the others out, except any that `data` has cells for.

        `closed` says why some cells cannot be typed in. They are still sent, with what they hold.
        """
        self.day, self.rows, self.closed = day, rows, closed or {}
        self.hours = [
            hour
            for hour in hours_of(day)
            if hours is None or hour in hours or any(self.name(row.key, hour) in (data or ()) for row in rows)
        ]
        self.labels = [short_label(day, hour) for hour in self.hours]
        self.texts: dict[tuple[str, int], str] = {}
        self.values: dict[tuple[str, int], Decimal] = {}
        self.faults: dict[str, list[str]] = {}
        for row in (row for row in rows if row.fixed is None):
            for hour in self.hours:
                cell = (row.key, hour)
                text = initial.get(cell, "") if data is None else data.get(self.name(*cell), "").strip()
                self.texts[cell] = text
                try:
                    if text:
                        self.values[cell] = parse_number(text)
                except ValueError as error:
                    self.fault(f"{self.spoken(row, hour)}: {error}", row.key, hour)

    @staticmethod
    def name(key: str, hour: int) -> str:
        return f"{key}-{hour}"

    def spoken(self, row: GridRow, hour: int) -> str:
        return f"{row.spoken or row.label}, hour ending {label(self.day, hour)}"

    def fault(self, message: str, key: str, *hours: int) -> None:
        self.faults.setdefault(message, []).extend(self.name(key, hour) for hour in hours)

    def __iter__(self) -> Iterator[tuple[GridRow, list[dict[str, Any]]]]:
        wrong = {name for names in self.faults.values() for name in names}
        for row in self.rows:
            cells = (
                []
                if row.fixed is not None
                else [
                    {
                        "name": (name := self.name(row.key, hour)),
                        "text": self.texts[row.key, hour],
                        "label": self.spoken(row, hour),
                        "wrong": name in wrong,
                        "closed": self.closed.get((row.key, hour), ""),
                    }
                    for hour in self.hours
                ]
            )
            shown = row.fixed and [text for hour, text in enumerate(row.fixed, 1) if hour in self.hours]
            yield row._replace(fixed=shown), cells
