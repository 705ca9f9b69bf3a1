"""The daemon as a process, wired to a plant floor through Mosquitto."""

import html
import signal
import time
import urllib.request

import psutil
import pytest

from stopwise.adapters.mqtt.broker import parse_broker
from stopwise.adapters.mqtt.client import Client
from stopwise.adapters.mqtt.plant.sparkplug_payload import decode
from tests.support.basics import component, free_port, wait_for
from tests.support.brokers import Mosquitto, Observer
from tests.support.commands import run
from tests.support.daemon import Daemon, write_system
from tests.support.floor import SPARKPLUG, certificates, connection, passwords, started

MAPPINGS = """mapping = [
  {event = "failure", topic = "plant/{component}/fault"},
  {event = "meter", topic = "plant/{component}/run", field = "n", time_field = "t", unit = "h"},
  {event = "failure", sparkplug = "mill/edge/{component}", metric = "Fault"},
]"""


@pytest.fixture
def system(tmp_path):
    settings = f"as_of = {time.strftime('%FT%TZ', time.gmtime(time.time() - 5 * 3600))}\n{MAPPINGS}"
    return write_system(tmp_path, components=[component("P1"), component("P2")], settings=settings)


def failures(daemon):
    return [each["component"] for each in daemon.events() if each["type"] == "failure"]


def test_a_fault_bit_a_counter_and_a_retained_event_through_a_kill(tmp_path, system):
    with Daemon(tmp_path, system) as daemon:
        plant = daemon.observer
        daemon.wait(lambda: connection(daemon.status()).get("connected"))
        plant.publish("plant/P1/run", b"\x89PNG\0")
        for ago, hours in zip((4, 3, 2, 1), (4100, 4101, 0, 4103), strict=True):
            plant.publish("plant/P1/run", {"n": hours, "t": int(time.time()) - ago * 3600})
        plant.publish("stopwise/line/events/failure", {"component": "P2", "id": "r"}, retain=True)
        for level in (0, 1, 1):
            plant.publish("plant/P1/fault", level, retain=True)
        daemon.wait(lambda: connection(daemon.status())["counts"].get("mapped") == 7)
        assert "mapping[2] cannot use plant/P1/run" in connection(daemon.status())["problems"][0]
        # An hour by the calendar before the first reading, and three by the meter.
        ages = [each["age"] for each in daemon.plan_after("crew", size=2)["components"]]
        assert ages == pytest.approx([1 + 3, 5], abs=0.06)

        daemon.kill()
        wait_for(lambda: daemon.status() == {"state": "offline"})
        plant.publish("plant/P2/fault", 1), plant.publish("plant/P2/fault", 0)
        daemon.start()
        daemon.wait(lambda: connection(daemon.status())["counts"].get("mapped", 0) >= 3)
        daemon.send("crew", size=3)
        assert sorted(failures(daemon)) == ["P1", "P2", "P2"]


def test_a_sparkplug_nodes_birth_gap_and_death(tmp_path, system):
    commands, death = "spBv1.0/mill/NCMD/edge", "spBv1.0/mill/NDEATH/edge"
    with Mosquitto(tmp_path) as broker:
        node = Observer(broker.url, commands, will=(death, SPARKPLUG["node death, session 7"]))
        with node, Daemon(tmp_path, system, broker=broker, http=True) as daemon:
            request = decode(daemon.wait(lambda: node.messages)[0].payload)
            assert request.metrics[0].name == b"Node Control/Rebirth"
            node.publish("spBv1.0/mill/NBIRTH/edge", SPARKPLUG["node birth, session 7"], qos=0)
            node.publish("spBv1.0/mill/DBIRTH/edge/P1", SPARKPLUG["device birth, seq 1"], qos=0)
            for name in ("fault, seq 2", "6030 minutes, seq 6"):
                node.publish("spBv1.0/mill/DDATA/edge/P1", SPARKPLUG[name], qos=0)
            daemon.wait(lambda: connection(daemon.status())["losses"])
            daemon.wait(lambda: len(node.messages) == 2)
            node.client.loop_stop(), node.client.socket().close()
            daemon.wait(
                lambda: "offline: mill/edge" in str(connection(daemon.status())["problems"])
            )

            daemon.send("crew", size=2, source="cmms", sequence=1)
            daemon.send("crew", size=3, source="cmms", sequence=3)
            daemon.wait(lambda: len(connection(daemon.status())["losses"]) == 2)
            shown = run("status", "--broker", broker.url).words
            page = html.unescape(urllib.request.urlopen(daemon.url).read().decode()).lower()
            for words in ("3 messages from the Sparkplug node", "event 2 from source 'cmms'"):
                assert words.lower() in shown.lower() and words.lower() in page
            assert failures(daemon) == ["P1"]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_wrong_password_and_a_denying_acl_are_mended_while_it_runs(tmp_path, system, protocol):
    """All over TLS, with a private authority and a client certificate."""
    keys, port = certificates(tmp_path), free_port()
    users = passwords(tmp_path / "users", stopwise="another")
    (acl := tmp_path / "acl").write_text("user stopwise\ntopic write #\n")
    (tmp_path / "login").write_text("stopwise:hunter2\n")
    lines = [f"password_file {users}", f"acl_file {acl}", "allow_anonymous false"]
    lines += [f"listener {port} 127.0.0.1", "require_certificate true", f"cafile {keys}/ca.pem"]
    lines += [f"certfile {keys}/broker.pem", f"keyfile {keys}/broker.key"]
    url = (
        f"mqtts://127.0.0.1:{port}?protocol={protocol}&ca={keys}/ca.pem&cert={keys}/stopwise.pem"
        f"&key={keys}/stopwise.key&credentials={tmp_path}/login"
    )
    with Mosquitto(tmp_path, *lines) as broker, started(tmp_path, system, url) as log:
        wait_for(lambda: "refused the user or password" in log.read_text())
        passwords(users, stopwise="hunter2")
        broker.process.send_signal(signal.SIGHUP)
        wait_for(lambda: "ACL must let us read stopwise/+/events/#" in log.read_text())
        acl.write_text("user stopwise\ntopic readwrite #\n")
        broker.process.send_signal(signal.SIGHUP)
        with Client(parse_broker(url)) as client:
            wait_for(lambda: connection(client.status()).get("protocol") == protocol)
            assert client.send("line", "failure", {"component": "P1"}, 60).status == "accepted"
            commands = [each.cmdline() for each in psutil.Process().children()]
            assert "hunter2" not in f"{log.read_text()} {client.status()} {commands}"
