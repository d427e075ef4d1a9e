"""`bin/start`: set the database up, then run the web server, the workers and beat until told to stop."""

import argparse
import ctypes
import fcntl
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import IO, cast

import django
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import OperationalError, connections
from kombu.exceptions import KombuError

from marketportal import environment
from marketportal.freezes import Freezes
from marketportal.timeouts import longest_silence

HOST = "127.0.0.1"
GRACE_SECONDS = 5
MOST_RESTARTS = 5
THREADS = 8
WORKER_LOADS_SECONDS = 3
_PR_SET_PDEATHSIG = 1


def _arguments(argv: Sequence[str], name: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(name, description="Start Market Portal on this machine. Ctrl-C stops it.")
    parser.add_argument("--port", type=int, default=8000, metavar="N", help="the port to listen on (default: 8000)")
    parser.add_argument("--host", default=HOST, help=f"the address to listen on (default: {HOST})")
    parser.add_argument("--data", type=Path, metavar="DIR", help="where the market is kept")
    contents = parser.add_mutually_exclusive_group()
    contents.add_argument("--case", type=Path, metavar="FILE", help="load this day-ahead case, and clear and post it")
    contents.add_argument("--empty", action="store_true", help="on first start, make only an admin and no companies")
    contents.add_argument("--tutorial", action="store_true", help="on first start, make the tutorial's small market")
    return parser.parse_args(argv)


def _how_many(variable: str) -> int:
    return environment.number(variable, 2 if settings.PRODUCTION else 1, least=1)


def _commands(host: str, port: int) -> dict[str, list[str]]:
    from marketportal.celery import QUEUES, SOLVER

    web = ["gunicorn", "marketportal.wsgi", "--bind", f"{host}:{port}", "--threads", str(THREADS)]
    web += ["--workers", str(_how_many("WEB_CONCURRENCY")), "--log-level", "warning", "--no-control-socket"]
    web += ["--timeout", "120", "--graceful-timeout", "2"]
    celery = ["celery", "--app", "marketportal.celery", "--quiet"]
    # Each worker does its own tasks and never forks: HiGHS hangs in the child of a process that has solved.
    worker = [*celery, "worker", "--pool", "solo", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    queues = [*QUEUES, *[SOLVER] * (_how_many("MARKETPORTAL_SOLVERS") - 1)]
    return {
        "web server": web,
        **{
            f"worker {number} ({queue})": [*worker, "--queues", queue, "--hostname", f"{queue}{number}-{port}@%h"]
            for number, queue in enumerate(queues, 1)
        },
        "beat": [*celery, "beat", "--scheduler", "celery.beat.Scheduler"],
    }


def _end_with_the_launcher() -> None:
    """Even if it is killed outright. Processes left behind would hold the port against the next start."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _spawn(command: Sequence[str], **options: object) -> subprocess.Popen[bytes]:
    """In a group of its own, so that Ctrl-C reaches only the launcher, which then stops everything in order."""
    options = {"stdin": subprocess.DEVNULL, "process_group": 0, "preexec_fn": _end_with_the_launcher} | options
    return subprocess.Popen([sys.executable, "-P", "-m", *command], **options)  # type: ignore[call-overload]


def _stop(processes: Sequence[subprocess.Popen[bytes]]) -> None:
    """A worker killed in mid-solve loses nothing: its run is taken up again at the next start."""
    for how in (signal.SIGTERM, signal.SIGKILL):
        for process in processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, how)
        deadline = time.monotonic() + GRACE_SECONDS
        for process in processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0, deadline - time.monotonic()))


def _is_healthy(address: str) -> bool:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for query in ("", "?queue=solver"):
            opener.open(f"{address}/health{query}", timeout=2).close()
    except OSError:
        return False
    return True


def _check_port(host: str, port: int) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((host, port))
        except (OSError, OverflowError) as error:
            sys.exit(f"Port {port} cannot be used ({error}). Choose another with --port.")


def _check_connections() -> None:
    """Each web thread keeps one, and each worker two: for its task, and for its heartbeat. A command needs one more."""
    from marketportal import production
    from marketportal.celery import QUEUES

    web, workers = _how_many("WEB_CONCURRENCY"), len(QUEUES) - 1 + _how_many("MARKETPORTAL_SOLVERS")
    others, allowed = 2 * workers + 1, production.connections_allowed()
    if allowed is not None and (needed := THREADS * web + others) > allowed:
        most = (allowed - others) // THREADS
        lower = f"Set WEB_CONCURRENCY to {most} or less, or raise" if most > 0 else "Raise"
        sys.exit(
            f"The portal needs {needed} database connections with WEB_CONCURRENCY at {web} and {workers} workers, "
            f"and PostgreSQL allows it {allowed}. {lower} max_connections, or the CONNECTION LIMIT of the role or "
            "the database."
        )


def _prepare_database() -> None:
    from marketportal import broker, production
    from marketportal.models import Downtime, WorkerSighting

    try:
        production.refuse(production.faults_in_settings())
        _check_connections()
        call_command("migrate", interactive=False, verbosity=0, skip_checks=False)
        production.refuse(production.faults_in_database())
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    except OperationalError as error:
        sys.exit(f"The database does not answer. Check DATABASE_URL.\n{error}")
    try:
        broker.prepare()
    except KombuError as error:
        sys.exit(f"The broker does not answer. Check CELERY_BROKER_URL.\n{error}")
    Downtime.note_restart()
    WorkerSighting.objects.all().delete()
    connections.close_all()


def _leave(signal_number: int, frame: FrameType | None) -> None:
    for ignored in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ignored, signal.SIG_IGN)
    sys.exit(0)


def _load_workers_meanwhile(
    setup: subprocess.Popen[bytes], commands: dict[str, list[str]], running: dict[str, subprocess.Popen[bytes]]
) -> None:
    """They have nothing to do before the first tick. They load one at a time, which leaves the set-up a core."""
    for name in (name for name in commands if name.startswith("worker")):
        with suppress(subprocess.TimeoutExpired):
            setup.wait(WORKER_LOADS_SECONDS)
            return
        running[name] = _spawn(commands[name])


def _supervise(
    commands: dict[str, list[str]], running: dict[str, subprocess.Popen[bytes]], address: str, sign_ins: str
) -> None:
    deaths: list[float] = []
    announced = False
    freezes = Freezes(longest_silence())
    while True:
        for pid in freezes.overdue(process.pid for process in running.values()):
            print(f"Process {pid} has frozen, and is being ended.", file=sys.stderr)
            with suppress(ProcessLookupError):
                (os.killpg if os.getpgid(pid) == pid else os.kill)(pid, signal.SIGKILL)
        for name, command in commands.items():
            if name in running and running[name].poll() is not None:
                deaths = [*(at for at in deaths if at > time.monotonic() - 60), time.monotonic()]
                if len(deaths) > MOST_RESTARTS:
                    sys.exit(f"The {name} keeps stopping. Its own messages are above.")
                print(f"The {name} stopped, and is being started again.", file=sys.stderr)
                del running[name]
            if name not in running:
                running[name] = _spawn(command)
        if not announced and (announced := _is_healthy(address)):
            behind = f"It listens on {address}.\n" if address != settings.SITE_URL else ""
            print(
                f"\nMarket Portal is at {settings.SITE_URL}/\n{behind}{sign_ins}\nIts data is in {settings.DATA_DIR}. "
                "Ctrl-C stops it.",
                flush=True,
            )
        time.sleep(0.3)


def main(argv: Sequence[str], name: str = "bin/start") -> None:
    options = _arguments(argv, name)
    _check_port(options.host, options.port)
    address = f"http://{HOST if options.host == '0.0.0.0' else options.host}:{options.port}"
    os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
    os.environ.setdefault("PYTHONWARNINGS", "ignore:You're running the worker with superuser privileges")
    os.environ.update({"MARKETPORTAL_DATA": str(options.data.resolve())} if options.data else {})
    os.environ.setdefault("MARKETPORTAL_URL", address)
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "marketportal.settings")
    os.environ["PYTHONPATH"] = os.pathsep.join(
        filter(None, [str(Path(__file__).parent.parent), os.environ.get("PYTHONPATH")])
    )
    running: dict[str, subprocess.Popen[bytes]] = {}
    for stopping in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stopping, _leave)
    try:
        django.setup()
        lock = (settings.DATA_DIR / "start.lock").open("w")
    except OSError as error:
        sys.exit(f"The data folder cannot be used: {error}")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit(f"Market Portal is already running on {settings.DATA_DIR}. Stop it, or give --data another folder.")
    try:
        # Making a sandbox solves, so it too gets a process of its own, which loads while the database is migrated.
        contents = ["--case", str(options.case)] if options.case else []
        contents += [f"--{flag}" for flag in ("empty", "tutorial") if getattr(options, flag)]
        command = ["django", "set_up_market", "--when-told", *contents]
        setup = running["set-up"] = _spawn(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        _prepare_database()
        with suppress(BrokenPipeError):
            cast(IO[bytes], setup.stdin).write(b"\n")
        commands = _commands(options.host, options.port)
        _load_workers_meanwhile(setup, commands, running)
        sign_ins = setup.communicate()[0].decode()
        if running.pop("set-up").returncode:
            sys.exit(setup.returncode)
        _supervise(commands, running, address, sign_ins)
    finally:
        _stop(list(running.values()))


if __name__ == "__main__":
    main(sys.argv[1:])
