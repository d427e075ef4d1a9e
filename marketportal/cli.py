"""The `marketportal` command, which manage.py is too: every Django command, and `start`."""

import atexit
import gc
import os
import sys
from pathlib import Path

from django.core.management import execute_from_command_line, load_command_class

# These work on files alone, so they start without settings, apps or a database.
FILE_COMMANDS = {
    "clear_case": "settlement",
    "verify_case": "settlement",
    "verify_archive": "settlement",
    "read_bids": "bids",
}


def _version() -> str:
    import tomllib
    from importlib import metadata

    root = Path(__file__).parent.parent
    if (root / "bin" / "start").exists():
        return str(tomllib.loads((root / "pyproject.toml").read_text())["project"]["version"])
    return metadata.version("marketportal")


def main() -> None:
    name = sys.argv[1] if len(sys.argv) > 1 else ""
    # The search's matrices are too small to gain by more threads, which only take a core from the other processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if name in FILE_COMMANDS:
        atexit.register(gc.freeze)  # Or Python looks through the whole day for cycles before it ends.
        load_command_class(FILE_COMMANDS[name], name).run_from_argv(sys.argv)
    elif name in ("--version", "version"):
        print(_version())
    elif name == "start":
        from marketportal import launcher

        launcher.main(sys.argv[2:], f"{Path(sys.argv[0]).name} start")
    else:
        os.environ.setdefault("DJANGO_SETTINGS_MODULE", "marketportal.settings")
        if name in ("", "help", "--help", "-h") and len(sys.argv) < 3:
            print("To run the whole portal, use the subcommand start. See: start --help")
        execute_from_command_line(sys.argv)
