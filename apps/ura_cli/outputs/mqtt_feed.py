"""The output that publishes rows and statistics to an MQTT broker."""

import argparse
import dataclasses
import sys
import time
from collections.abc import Sequence

from ura import UraError, limits
from ura.air.receiving import Counts
from ura.air.receiving.clock import utc_text
from ura_cli.flags.adding import adder
from ura_cli.mqtt.broker import PASSWORD_VARIABLE, Broker
from ura_cli.mqtt.publisher import Publisher
from ura_cli.outputs import console
from ura_cli.outputs.base import Output, Run

INTERVAL_SECONDS = 60.0
MOST_DEVICES = 500
"""Rows on the topic "devices": the silent, then the most heard. Brokers limit a message's size."""
MOST_WARNINGS = 20


class MqttFeed(Output):
    """A run goes on if rows are dropped, and fails at its end."""

    flags = "--mqtt --mqtt-password-file --mqtt-ca --mqtt-cert --mqtt-interval"

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        add = adder(parser, "MQTT")
        add(
            "--mqtt URL",
            "mqtt://[USER@]HOST[:PORT][/PREFIX], or mqtts:// for TLS: each --json row goes "
            "to PREFIX/packets, beside PREFIX/SITE/status, /stats, /devices and /warnings (default "
            "prefix: ura)",
        )
        add("--mqtt-password-file FILE", f"or set {PASSWORD_VARIABLE}")
        add("--mqtt-ca FILE", "trust this authority in place of the system's")
        add("--mqtt-cert FILE", "a client's certificate and its key, as PEM")
        add("--mqtt-interval S", f"between statistics (default {INTERVAL_SECONDS:g})")

    def __init__(self, args: argparse.Namespace, run: Run) -> None:
        if args.mqtt is None:
            raise UraError("the flags that begin with --mqtt- need --mqtt URL")
        self._run, self._due = run, 0.0
        files = args.mqtt_password_file, args.mqtt_ca, args.mqtt_cert
        interval = INTERVAL_SECONDS if args.mqtt_interval is None else args.mqtt_interval
        self._interval = limits.real_number("--mqtt-interval", interval, 0.1, 86_400)
        self._publisher = Publisher(Broker(args.mqtt, *files, args.site), console.warn)
        self._warnings: list[dict[str, str]] = []
        self._publisher.report("warnings", {"warnings": []})  # Those of the last run are over.
        console.warning_copies.append(self._warn)

    def add(self, rows: Sequence[console.Row]) -> None:
        for row in rows:
            self._publisher.publish(console.json_line(row), patient=not self._run.live)

    def tick(self, counts: Counts) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._interval
            self._report(counts)

    def close(self, counts: Counts) -> None:
        console.warning_copies.remove(self._warn)
        self._report(counts)
        self._publisher.close()
        fates = self._publisher.counts
        line = (
            f"MQTT: {console.counted(fates['delivered'], 'row')} delivered, "
            f"{fates['unconfirmed']:,} unconfirmed, {fates['dropped']:,} dropped"
        )
        if fates["dropped"] and sys.exc_info()[1] is None:
            raise UraError(line)
        console.note(line)

    def _warn(self, text: str) -> None:
        self._warnings.append({"utc": utc_text(time.time()), "text": text})
        del self._warnings[:-MOST_WARNINGS]
        self._publisher.report("warnings", {"warnings": self._warnings.copy()})

    def _report(self, counts: Counts) -> None:
        table, now = self._run.devices, {"utc": utc_text(time.time())}
        figures = {name: round(value, 3) for name, value in dataclasses.asdict(counts).items()}
        self._publisher.report("stats", now | figures)
        if rows := sorted(table.records(), key=lambda row: (not row["silent"], -row["heard"])):
            totals = {key: sum(row[key] for row in rows) for key in ("heard", "lost", "silent")}
            self._publisher.report("devices", now | totals | {"devices": rows[:MOST_DEVICES]})
