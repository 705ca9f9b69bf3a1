"""2,000 events and 5,000 mapped readings a second, together for a minute, while it replans."""

import socket
import threading
import time
from tempfile import TemporaryDirectory

import psutil

from tests.benchmarks.running import megabytes, write_plant
from tests.support.daemon import Daemon

EVENTS, READINGS, SECONDS = 2000, 5000, 60
MAPPING = '[[mapping]]\nevent = "meter"\ntopic = "plant/{component}/seconds"\nunit = "s"\n'
_TICKS = 50


def packet(header, body):
    """MQTT 3.1.1 by hand: a client library would take much of the processor that is measured."""
    length = bytes([len(body)] if len(body) < 128 else [len(body) % 128 + 128, len(body) // 128])
    return bytes([header]) + length + body


def publication(topic, payload, number=None):
    """At QoS 1 if it has a number."""
    packet_id = b"" if number is None else (number % 65535 + 1).to_bytes(2)
    body = len(topic).to_bytes(2) + topic.encode() + packet_id + payload.encode()
    return packet(0x30 if number is None else 0x32, body)


def flood(port, events, readings):
    with socket.create_connection(("127.0.0.1", port)) as sender:
        sender.sendall(packet(0x10, b"\0\4MQTT\4\2\0\0\0\5flood"))
        sender.recv(4)
        began = time.monotonic()
        for tick in range(SECONDS * _TICKS):
            time.sleep(max(0, began + tick / _TICKS - time.monotonic()))
            numbers = range(tick * events // _TICKS, (tick + 1) * events // _TICKS)
            failures = ((n, f'{{"id": "e{n}", "component": "C{n % 100}"}}') for n in numbers)
            packets = [publication("stopwise/mill/events/failure", body, n) for n, body in failures]
            for number in range(readings // _TICKS):
                packets.append(publication(f"plant/C{number % 100}/seconds", str(tick // _TICKS)))
            sender.sendall(b"".join(packets))
            if numbers:
                sender.recv(4 * len(numbers), socket.MSG_WAITALL)


def main(events=EVENTS, readings=READINGS):
    with (
        TemporaryDirectory() as folder,
        Daemon(folder, write_plant(folder, "mill", more=MAPPING)) as daemon,
    ):
        daemon.plan()
        daemon.observer.client.unsubscribe("stopwise/+/receipts")
        sender = threading.Thread(target=flood, args=(daemon.broker.port, events, readings))
        process = psutil.Process(daemon.process.pid)
        began, idle = time.monotonic(), sum(process.cpu_times()[:2])
        sender.start()

        def heard():
            return daemon.status()["broker"]["counts"].get("received", 0)

        def report():
            status, own = daemon.status(), megabytes(daemon.process.pid, with_children=False)
            jobs = sum(len(stop["jobs"]) for stop in daemon.plan()["stops"])
            print(
                f"{time.monotonic() - began:7.1f}{heard():16,}{status['events']['accepted']:11,}"
                f"{status['systems'][0]['version']:7}{jobs:14,}{own:11.0f}"
                f"{sum(process.cpu_times()[:2]) - idle:14.1f}",
                flush=True,
            )

        print(
            f"Sent: {events * SECONDS:,} events and {readings * SECONDS:,} readings in {SECONDS} s"
        )
        print("seconds  messages heard  committed  plans  jobs in plan  daemon MB  daemon CPU s")
        for second in range(10, SECONDS, 10):
            time.sleep(max(0, began + second - time.monotonic()))
            report()
        sender.join()
        daemon.wait(lambda: heard() >= (events + readings) * SECONDS)
        report()
        stored = [event["type"] for event in daemon.events()]
        print(f"Stored: {stored.count('failure'):,} events and {stored.count('meter'):,} readings")


if __name__ == "__main__":
    main()
