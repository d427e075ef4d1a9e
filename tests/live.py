"""The portal as users meet it: a real web server, a real worker and Chromium, on the test's own database.

There is no beat. `live.at(when)` sends the tick that beat would, and waits for the worker.
"""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import quote

from django.conf import settings
from django.db import connection
from django.urls import reverse

from benchmarks.installation import free_port
from marketportal import broker
from marketportal.celery import QUEUES, app
from tests.portal import PASSWORD, Portal
from tests.support import ROOT, absent

PATIENCE_SECONDS = 90


def wait_for(condition, what, seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.05)
    return answer


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def database_url():
    database = connection.settings_dict
    if connection.vendor == "sqlite":
        return f"sqlite:///{database['NAME']}"
    user = ":".join(quote(database[part] or "", safe="") for part in ("USER", "PASSWORD"))
    return f"postgres://{user}@{database['HOST']}:{database['PORT'] or 5432}/{database['NAME']}"


def spawn(*command, **more):
    environment = {"MARKETPORTAL_TEST_SERVER": "1", "DATABASE_URL": database_url(), "CELERY_SKIP_CHECKS": "1", **more}
    environment |= {"DJANGO_SETTINGS_MODULE": "tests.settings", "PYTHONWARNINGS": "ignore"}
    return subprocess.Popen([sys.executable, "-m", *command], cwd=ROOT, env=os.environ | environment)


def spawn_web(**more):
    port = free_port()
    options = ["--bind", f"127.0.0.1:{port}", "--threads", "8", "--log-level", "warning", "--no-control-socket"]
    web = spawn("gunicorn", "marketportal.wsgi", *options, **more)
    wait_for(lambda: listens(port), "the web server")
    return web, port


def spawn_worker(queues=QUEUES, module="tests.marker", **more):
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    options = ["--pool", "solo", "--queues", ",".join(queues), "--include", module, *quiet]
    return spawn("celery", "--app", "marketportal.celery", "--quiet", "worker", *options, **more)


@contextmanager
def through_the_broker():
    app.conf.update(CELERY_TASK_ALWAYS_EAGER=False)
    try:
        broker.prepare()
        yield
    finally:
        app.conf.update(CELERY_TASK_ALWAYS_EAGER=True)


def wait_for_the_worker(worker):
    """The one worker answers a marker with whether anything else is queued. Send more until nothing is."""
    answer = settings.DATA_DIR / "marker"
    while True:
        answer.unlink(missing_ok=True)
        app.send_task("tests.marker.mark", queue=QUEUES[-1])
        wait_for(lambda: worker.poll() is not None or (answer.exists() and answer.read_text()), "the worker")
        assert worker.poll() is None, "The worker stopped. Its last words are in the captured output."
        if answer.read_text() == "idle":
            return


class Processes:
    def __init__(self):
        self.worker = spawn_worker()
        self.web, self.port = spawn_web()

    def stop(self):
        self.web.terminate()
        self.worker.kill()
        self.web.wait()
        self.worker.wait()


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    if not (path := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        absent("Chromium is not installed")
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        try:
            yield browser
        finally:
            browser.close()
            connection.close()


def signed_in(browser, address, name, password, errors, width=1280):
    """A page of its own. Script errors, refused content and 5xx answers are added to `errors`."""
    page = browser.new_context(base_url=address, viewport={"width": width, "height": 900}).new_page()
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
    page.on("response", lambda answer: answer.status >= 500 and errors.append(f"{answer.status} {answer.url}"))
    if name:
        page.goto(reverse("sign-in"))
        page.get_by_label("Username").fill(name)
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_url("/")
    return page


class Live(Portal):
    def __init__(self, processes, browser):
        super().__init__()
        self.worker = processes.worker
        self.address, self.browser, self.errors = f"http://127.0.0.1:{processes.port}", browser, []

    def work(self):
        wait_for_the_worker(self.worker)

    def page(self, name=None, width=1280):
        """A Playwright page, signed in as one of `USERS`. `goto` takes a path."""
        return signed_in(self.browser, self.address, name, PASSWORD, self.errors, width)
