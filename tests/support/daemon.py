"""A daemon as a process, with an observer of its topics."""

import json
import os
import re
import signal
import subprocess
import uuid
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path

from tests.support.basics import STOPWISE, component, free_port, wait_for
from tests.support.brokers import Mosquitto, Observer
from tests.support.commands import run

_QUICK = "[costs]\nsetup = 200\n[search]\neffort = 0.1\n"
# Waiting asks for the same plan again and again.
_parsed = lru_cache(8)(json.loads)


class Daemon:
    """`with Daemon(tmp_path, system_file) as daemon:` runs it against a Mosquitto of its own.

    Further arguments go to `stopwise run`. Where `system` is not given, it is the first served.
    """

    def __init__(self, folder, *arguments, broker=None, db=None, http=False, env=None):
        self.folder = Path(folder)
        self.broker = broker
        self.db = db or self.folder / "stopwise.db"
        self.url = f"http://127.0.0.1:{free_port()}" if http else None
        self.process = None
        self._command = [*STOPWISE, "run", *map(str, arguments), "--db", str(self.db)]
        self._command += ["--http", self.url.removeprefix("http://")] if http else []
        self._env = {**os.environ, **(env or {})}

    def __enter__(self):
        with ExitStack() as stack:
            self.broker = self.broker or stack.enter_context(Mosquitto(self.folder))
            topics = [f"stopwise/+/{name}" for name in ("plan", "next", "lots", "receipts")]
            self.observer = stack.enter_context(
                Observer(self.broker.url, *topics, "stopwise/status")
            )
            stack.callback(self.kill)
            self.start()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def launch(self):
        """Start it without waiting."""
        self._earlier = self.status().get("started")
        with (self.folder / "daemon.log").open("wb") as log:
            command = [*self._command, "--broker", self.broker.url]
            self.process = subprocess.Popen(command, stderr=log, env=self._env)

    def start(self):
        """Returns once an event that is sent will be heard."""
        self.launch()
        self.wait(lambda: self.status().get("started") not in (None, self._earlier))
        self.system = self.status()["systems"][0]["name"]

    def stop(self):
        """Gives the exit status."""
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def reload(self):
        before = len(re.findall("Reloaded", self.log))
        self.process.send_signal(signal.SIGHUP)
        self.wait(lambda: len(re.findall("Reloaded", self.log)) > before)

    @property
    def log(self):
        """That of its last start."""
        return (self.folder / "daemon.log").read_text()

    def wait(self, condition, seconds=150):
        """As `wait_for`, but it fails at once, and with the log, if the daemon has ended."""

        def checked():
            assert self.process.poll() is None, "the daemon has ended"
            return condition()

        try:
            return wait_for(checked, seconds)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.log[-4000:]}") from None

    def latest(self, topic):
        found = (each for each in reversed(list(self.observer.messages)) if each.topic == topic)
        message = next(found, None)
        return _parsed(message.payload) if message and message.payload else None

    def status(self):
        return self.latest("stopwise/status") or {}

    def alarms(self):
        """All of them as one text."""
        holders = [self.status(), *self.status().get("systems", ())]
        return "\n".join(alarm["message"] for each in holders for alarm in each.get("alarms", ()))

    def publish(self, kind, system=None, **fields):
        """Gives the event's id."""
        fields.setdefault("id", uuid.uuid4().hex)
        self.observer.publish(f"stopwise/{system or self.system}/events/{kind}", fields)
        return fields["id"]

    def receipts(self, system=None):
        return self.observer.payloads(f"stopwise/{system or self.system}/receipts")

    def send(self, kind, system=None, **fields):
        """Gives the event's receipt."""
        seen = len(self.receipts(system))
        name = self.publish(kind, system, **fields)
        return self.wait(lambda: [r for r in self.receipts(system)[seen:] if r["id"] == name])[0]

    def plan(self, system=None, until=lambda plan: True):
        """The retained plan, as JSON, once there is one and it meets the condition."""
        topic = f"stopwise/{system or self.system}/plan"
        return self.wait(lambda: (plan := self.latest(topic)) and until(plan) and plan)

    def plan_after(self, kind, system=None, **fields):
        """Send an event that must be accepted, and give the plan that takes it in."""
        receipt = self.send(kind, system, **fields)
        assert receipt["status"] == "accepted", receipt
        return self.plan(system, lambda plan: plan["last_event"] == receipt["id"])

    def events(self):
        listed = run("events", "--db", self.db, "--json")
        assert listed.status == 0, listed.err
        return [json.loads(line) for line in listed.out.splitlines()]


def write_system(folder, name="line", components=None, settings=""):
    """A small system file that is planned quickly."""
    rows = components or [component(each, age=100 * n) for n, each in enumerate("ABCD")]
    tables = ("[[component]]\n" + "".join(f"{k} = {v!r}\n" for k, v in row.items()) for row in rows)
    head = f'name = "{name}"\nhorizon = "8 weeks"\n{settings}\n{_QUICK}'
    path = Path(folder, f"{name}.toml")
    path.write_text("\n".join([head, *tables]))
    return path
