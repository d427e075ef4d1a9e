from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.text import capfirst
from msgspec.structs import asdict

from bids.forms import NumberField
from clearing.engine.day_ahead.case import DayAheadCase
from marketportal.domain.documents import CaseError
from marketportal.domain.hours import hours_of, label, span_labels
from marketportal.domain.rules import Rules
from marketportal.domain.services import SERVICE_CHOICES, Service
from marketportal.domain.words import number
from marketportal.models import RuleSet
from marketportal.models.rules import OBJECTIVE_CHOICES
from settlement.results.studies import Change, changed
from settlement.statement_forms import LONGEST_TEXT, AnswerForm, ArchiveForm, ClaimForm

__all__ = ["LONGEST_TEXT", "AnswerForm", "ArchiveForm", "ClaimForm", "ExclusionForm", "WhatIfForm"]


class WhatIfForm(forms.Form):
    RULES = (
        "price_cap",
        "laar_rrs_share",
        "startup_cap_mmbtu",
        "running_cap_mmbtu",
        "generator_min_mw_cap",
        "block_cap_mw",
        "tied_excess_percent",
        "gap",
    )
    SWITCHES = ("objective", "price_substitution")

    service = forms.ChoiceField(choices=SERVICE_CHOICES, initial=Service.RRS)
    percent = NumberField(label="Change it by (%)", help_text="Such as 10, or -5.")
    first = forms.TypedChoiceField(label="From hour ending", coerce=int)
    last = forms.TypedChoiceField(label="To hour ending", coerce=int)
    without_qse = forms.ChoiceField(label="All bids of a QSE", required=False)
    without_bid = forms.CharField(
        label="One bid",
        required=False,
        widget=forms.TextInput({"list": "bid-ids"}),
        help_text="Type its QSE or name, and pick it.",
    )
    without_three_part = forms.BooleanField(label="Every three-part bid", required=False)
    objective = forms.ChoiceField(
        choices=OBJECTIVE_CHOICES,
        required=False,
        help_text="The least bill starts dearer Resources, and pays more as make-whole.",
    )
    price_substitution = forms.BooleanField(required=False)

    def __init__(self, data: Any, case: DayAheadCase) -> None:
        hours = hours_of(case.operating_day)
        super().__init__(data, initial={"last": hours[-1], **asdict(case.rules)})
        self.case = case
        for name in ("first", "last"):
            self.fields[name].choices = [(hour, label(case.operating_day, hour)) for hour in hours]  # type: ignore[attr-defined]
        qses = sorted({bid.qse for bid in case.bids})
        self.fields["without_qse"].choices = [("", "None"), *((qse, qse) for qse in qses)]  # type: ignore[attr-defined]
        for name in self.RULES:
            rule: Any = RuleSet._meta.get_field(name)
            self.fields[name] = NumberField(
                label=capfirst(rule.verbose_name), help_text=rule.help_text, required=not rule.blank
            )

    def rule_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in (*self.RULES, *self.SWITCHES)]

    def change(self) -> Change:
        data = self.cleaned_data
        return Change(
            service=Service(data["service"]),
            hours=tuple(range(data["first"], data["last"] + 1)),
            percent=data["percent"] or Decimal(0),
            rules={
                name: data[name]
                for name in (*self.RULES, *self.SWITCHES)
                if data[name] != getattr(self.case.rules, name)
            },
            **{name: data[name] for name in ("without_bid", "without_qse", "without_three_part")},
        )

    def clean(self) -> None:
        self.cleaned_data["objective"] = self.cleaned_data.get("objective") or self.case.rules.objective
        if self.cleaned_data.get("gap") is None:
            self.cleaned_data["gap"] = Rules(edition=self.case.rules.edition).gap
        for name in (name for name in self.RULES if name in self.cleaned_data):
            try:
                Rules(**{name: self.cleaned_data[name]})
            except ValueError as error:
                self.add_error(name, f"This{str(error).removeprefix(name)}.")
        if self.errors:
            return
        if not -100 <= (self.cleaned_data["percent"] or 0) <= 1000:
            self.add_error("percent", "Give a change from -100 to 1,000%.")
        elif self.cleaned_data["first"] > self.cleaned_data["last"]:
            self.add_error("last", "The last hour comes before the first.")
        elif not list(self.in_words()):
            self.add_error(None, "Change a requirement or a rule, or leave something out.")
        else:
            try:
                changed(self.case, self.change())
            except CaseError as error:
                self.add_error("without_bid", str(error))

    def in_words(self) -> Iterator[str]:
        change = self.change()
        if change.percent and change.service:
            way = "higher" if change.percent > 0 else "lower"
            yield (
                f"{change.service.label} {number(abs(change.percent))}% {way} in hours ending "
                f"{span_labels(self.case.operating_day, change.hours)}"
            )
        for name, value in change.rules.items():
            if isinstance(value, bool):
                yield f"{self[name].label}: {'on' if value else 'off'}"
            elif name == "objective":
                yield f"Objective: {dict(OBJECTIVE_CHOICES)[value].lower()}"
            else:
                yield f"{self[name].label}: {'none' if value is None else number(value)}"
        left_out = {
            f"bid {change.without_bid}": change.without_bid,
            f"the bids of {change.without_qse}": change.without_qse,
            "three-part bids": change.without_three_part,
        }
        yield from (f"Without {what}" for what, chosen in left_out.items() if chosen)


class ExclusionForm(forms.Form):
    reason = forms.CharField(
        label="Why",
        max_length=1000,
        help_text="The bids' QSEs are told this. If the day is posted, it also goes on each statement that changes.",
    )
