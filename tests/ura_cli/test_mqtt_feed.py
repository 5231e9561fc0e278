import argparse
import json

import pytest

from tests.ura_cli.mosquitto import Mosquitto, Subscriber, free_port
from tests.ura_cli.trial_capture import PAYLOADS, WAVEFORM, write_trial
from ura import UraError
from ura.air.receiving import Counts
from ura_cli.main import main
from ura_cli.mqtt.publisher import Publisher
from ura_cli.outputs.base import Run
from ura_cli.outputs.mqtt_feed import MqttFeed
from ura_cli.outputs.reporter import add_outputs


@pytest.fixture
def words(tmp_path):
    return write_trial(tmp_path / "trial.cf32")


def test_each_json_row_is_published_and_no_payload_shapes_a_topic(words, tmp_path, capsys):
    with Mosquitto(tmp_path) as broker, Subscriber(broker) as got:
        assert main([*words, "--json", "--with-channel", "--mqtt", broker.url]) == 0
        got.wait_for_the_end()
    out, err = capsys.readouterr()
    assert got.texts["lab/packets"] == out.splitlines()
    assert [json.loads(line)["payload"] for line in out.splitlines()] == [p.hex() for p in PAYLOADS]
    assert got.texts.keys() == {
        "lab/packets",
        "lab/status",
        "lab/stats",
        "lab/devices",
        "lab/warnings",
    }
    last = got.objects("stats")[-1]
    assert (last["messages"], last["mqtt"]["delivered"]) == (6, 6)
    assert [(row["device"], row["lost"]) for row in got.objects("devices")[-1]["devices"]] == [
        (3, 2),
        (7, 0),
    ]
    assert "MQTT: 6 rows delivered, 0 unconfirmed, 0 dropped" in err


def test_two_sites_on_one_broker_each_have_a_status_and_their_own_warnings(words, tmp_path):
    with Mosquitto(tmp_path) as broker:
        url = broker.url.removesuffix("/lab")
        assert main([*words, "--mqtt", url, "--site", "north", "--timeout", "5"]) == 0
        assert main([*words, "--mqtt", url, "--site", "south"]) == 0
        with Subscriber(broker) as got:
            got.wait(lambda: sum(map(bool, got.texts.values())) == 8)
    assert got.texts["ura/north/status"] == got.texts["ura/south/status"] == ["offline"]
    north, south = (json.loads(got.texts[f"ura/{n}/warnings"][0]) for n in ("north", "south"))
    assert "ignoring --timeout" in north["warnings"][0]["text"] and south["warnings"] == []


def test_with_no_broker_a_file_is_still_printed_and_the_run_fails(words, monkeypatch, capsys):
    monkeypatch.setattr(Publisher.close, "__defaults__", (0.1,))
    assert main([*words, "--json", "--mqtt", f"mqtt://ann:s3cret@127.0.0.1:{free_port()}"]) == 1
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 6 and "2 devices, 0 silent: 4 heard" in err
    assert "0 rows delivered, 0 unconfirmed, 6 dropped" in err and "s3cret" not in out + err


def test_a_live_run_that_drops_rows_fails_too(monkeypatch):
    monkeypatch.setattr(Publisher.close, "__defaults__", (0.1,))
    add_outputs(parser := argparse.ArgumentParser())
    args = parser.parse_args(["--mqtt", f"mqtt://127.0.0.1:{free_port()}"])
    feed = MqttFeed(args, Run(WAVEFORM, live=True, timed=True))
    feed.add([{"packet": 0}])
    with pytest.raises(UraError, match="1 dropped"):
        feed.close(Counts())
