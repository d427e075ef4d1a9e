import hashlib
import sys
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser, call_command
from django.db import transaction
from django.utils import timezone

from clearing.engine.day_ahead.case import DayAheadCase
from clearing.models import Run
from marketportal.domain.documents import CaseError, encode
from marketportal.errors import Refused
from marketportal.models import QSE, Market, RuleSet, User
from marketportal.roles import Role
from marketportal.services import clock
from sandbox import history, sign_ins, tutorial
from sandbox.companies import HOME_QSE
from sandbox.loading import load_case
from settlement.results.cases import read_case, read_file


class Command(BaseCommand):
    help = "Fill a new database with a made-up sandbox, a case, the tutorial or only an admin, and print the sign-ins."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        contents = parser.add_mutually_exclusive_group()
        contents.add_argument("--case", type=Path, help="load this day-ahead case and have a worker clear it")
        contents.add_argument("--empty", action="store_true", help="make only an admin")
        contents.add_argument("--tutorial", action="store_true", help="make the small market of the tutorial")
        parser.add_argument("--when-told", action="store_true", help="load, and begin once a line is read from stdin")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["when_told"] and not sys.stdin.readline():
            raise CommandError("Standard input ended without a line, so nothing was set up.")
        new = not User.objects.exists()
        if settings.PRODUCTION:
            if options["case"]:
                raise CommandError("A case cannot be loaded in production: its bids were never made.", returncode=2)
            if options["tutorial"]:
                raise CommandError("The tutorial's made-up market cannot be made in production.", returncode=2)
            self.stdout.write("  It has no user yet. Make the first admin with the command createsuperuser." * new)
            return
        if options["case"]:
            self.load(options["case"], new)
        elif options["tutorial"]:
            self.make_tutorial(new)
        elif new and options["empty"]:
            clock.set_sandbox_clock(timezone.now())
            RuleSet.begin_market()
            sign_ins.add([Role.ADMIN])
        elif new:
            self.make_sandbox()
        self.stdout.write("\n".join(sign_ins.described()))

    def make_sandbox(self) -> None:
        if Market.current().made_up:
            # Stopped half way last time. Nobody could sign in to it, so nothing of anyone's is lost.
            call_command("flush", interactive=False, verbosity=0)
        with sign_ins.password_made_meanwhile():
            history.live_the_week(lambda step: self.stderr.write(step, str))
        sign_ins.add(home=QSE.objects.get(code=HOME_QSE), last_notice_read=history.last_old_notice())

    def make_tutorial(self, new: bool) -> None:
        if new and not QSE.objects.exists():
            with transaction.atomic():
                tutorial.set_up()
                sign_ins.add(home=QSE.objects.get(code=HOME_QSE))
        elif not tutorial.is_here():
            raise CommandError(
                f"{settings.DATA_DIR} holds another market. Give --data a new folder for the tutorial.", returncode=2
            )

    def load(self, path: Path, new: bool) -> None:
        try:
            case = read_case(read_file(path))
            if not isinstance(case, DayAheadCase):
                raise CaseError(f"market: only a day_ahead case can be loaded, and this is {case.market}")
            source = f"Loaded from case {hashlib.sha256(encode(case).encode()).hexdigest()[:12]}."
            if Run.objects.filter(day=case.operating_day, reason=source).exists():
                return
            with transaction.atomic():
                if new:
                    clock.set_sandbox_clock(timezone.now())
                    RuleSet.begin_market()
                load_case(case, source)
                if Market.current().sandbox:
                    first = next((bid.qse for bid in case.bids if bid.is_three_part), None)
                    sign_ins.add(home=QSE.objects.filter(code=first).first() or QSE.objects.first())
        except (CaseError, Refused) as error:
            raise CommandError(f"{path}: {error}", returncode=2) from None
