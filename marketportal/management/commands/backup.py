import os
import tempfile
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import OperationalError

from marketportal.backups import back_up
from marketportal.errors import Refused


class Command(BaseCommand):
    help = "Write the whole market to one file. It may be running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="a new .zip. It holds every bid and sign-in: keep it private")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            if file.exists():
                raise Refused("It exists already, and a backup replaces nothing. Give a new name.")
            with tempfile.NamedTemporaryFile(dir=file.parent, suffix=".part") as draft:
                manifest = back_up(draft)
                draft.flush()
                os.fsync(draft.fileno())
                os.link(draft.name, file)
        except (Refused, OSError) as error:
            raise CommandError(f"{file}: {getattr(error, 'strerror', error)}", returncode=2) from None
        except OperationalError as error:
            raise CommandError(f"The database does not answer. Check DATABASE_URL.\n{error}", returncode=2) from None
        self.stdout.write(f"{file} holds {sum(table.rows for table in manifest.tables.values()):,} rows.")
