import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet

from clearing.models import Price, Run
from clearing.services.processes import PROCESSES
from clearing.services.review import FLAGS, REVIEWABLE
from marketportal.listing import DayFilter, Dollars, Figure, Megawatts, Moment
from marketportal.templatetags import figures


def _markets() -> list[tuple[str, str]]:
    return [(name, process.label) for name, process in PROCESSES.items()]


class RunTable(tables.Table):
    day = tables.Column(accessor="day_id", verbose_name="Operating Day")
    title = tables.Column("Run", linkify=("run", [tables.A("pk")]))
    version = Figure()
    state = tables.TemplateColumn(template_name="clearing/run_state.html")
    started_at = Moment("Started")
    started_by = tables.Column("By")
    seconds = Figure("Clearing (s)")
    gap = Figure("Cost proven within")

    def value_state(self, record: Run) -> str:
        return record.get_state_display()

    def render_seconds(self, value: float) -> str:
        return f"{value:.1f}"

    def render_gap(self, record: Run) -> str:
        return figures.percent(record.gap)


class RunFilter(django_filters.FilterSet):
    operating_day = DayFilter("day", label="Operating Day")
    market = django_filters.ChoiceFilter(label="Market", choices=_markets, empty_label="Any")
    state = django_filters.ChoiceFilter(label="State", choices=Run.State.choices, empty_label="Any")


class ReviewTable(tables.Table):
    choose = tables.TemplateColumn(
        template_name="clearing/review_choice.html", verbose_name="Accept", orderable=False, exclude_from_export=True
    )
    day = tables.Column(accessor="run__day_id", verbose_name="Operating Day", order_by="run__day")
    market = tables.Column(accessor="run__title", verbose_name="Market")
    product = tables.Column("Price", linkify=("price", [tables.A("pk")]), order_by=("product", "period"))
    stake_cents = Dollars("At stake ($)")
    cents = Dollars("Price ($)")
    tenths = Megawatts("Bought (MW)")
    flags = tables.Column("Flagged as", orderable=False, attrs={"td": {"class": "wrap"}})
    review = tables.TemplateColumn(template_name="clearing/review_state.html", verbose_name="Review")

    def render_product(self, record: Price) -> str:
        return PROCESSES[record.run.market].describe(record)

    def render_flags(self, value: list[str]) -> str:
        return ", ".join(FLAGS.get(flag, flag.capitalize()) for flag in value)

    def value_review(self, record: Price) -> str:
        return f"{record.get_review_display()}. {record.note}".strip()


class ReviewFilter(django_filters.FilterSet):
    operating_day = DayFilter("run__day", label="Operating Day")
    market = django_filters.ChoiceFilter("run__market", label="Market", choices=_markets, empty_label="Any")
    state = django_filters.ChoiceFilter(
        label="Review", choices=[*Price.Review.choices[2:], ("any", "Any")], empty_label="Open", method="leave"
    )

    def leave(self, prices: QuerySet[Price], *_: str) -> QuerySet[Price]:
        return prices

    def filter_queryset(self, queryset: QuerySet[Price]) -> QuerySet[Price]:
        state = self.form.cleaned_data["state"] or Price.Review.OPEN
        wanted = Q() if state == "any" else Q(review=state, run__state__in=REVIEWABLE)
        return super().filter_queryset(queryset).filter(wanted)
