import threading
import time

import numpy as np
import pytest

import ura
from tests.ura.radio.rtl_tcp_server import STALL, RtlTcp, free_port
from ura.radio import Chunk, Reconnecting, Settings, reconnecting
from ura.radio.base import Delivery, RadioAbsent

SETTINGS = Settings("driver=any", 915e6)


class Clock:
    """Time that passes only when somebody sleeps."""

    now = 0.0

    def monotonic(self):
        return self.now

    def time(self):
        return 1.7e9 + self.now

    def sleep(self, seconds):
        self.now += max(seconds, 1e-9)


class Dongle(Delivery):
    """Gives buffers of 0.1 s, each in ten reads once it is full, and is then unplugged."""

    def __init__(self, clock, buffers, rate=1e6):
        super().__init__(SETTINGS, None)
        self.radio_rate, self.overflows, self.closed = rate, 1, False
        self._clock, self._reads = clock, 10 * buffers

    def read_raw(self):
        if not self._reads:
            raise ura.UraError("unplugged")
        self._clock.sleep(0.0 if self._reads % 10 else 0.1)
        self._reads -= 1
        return Chunk(np.ones((1, 10_000), np.complex64), 5, 0, self._clock.time())

    def close(self):
        self.closed = True


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(reconnecting, "time", clock := Clock())
    return clock


@pytest.fixture
def openings(monkeypatch, clock):
    """Set what each try to open gives, and return the list of their times."""

    def give(*outcomes):
        left, times = list(outcomes), []

        def open_source(settings, warn):
            times.append(clock.now)
            warn("the same each time")
            if isinstance(outcome := left.pop(0), Exception):
                raise outcome
            return outcome

        monkeypatch.setattr(reconnecting, "open_source", open_source)
        return times

    return give


def read(source, samples):
    chunks = []
    while sum(chunk.samples.shape[1] for chunk in chunks) < samples:
        chunks += filter(None, [source.read_raw()])
    return chunks


def test_an_outage_is_told_once_tried_with_back_off_and_counted_to_the_sample(clock, openings):
    radios = Dongle(clock, 2), Dongle(clock, 1), Dongle(clock, 3)
    times = openings(
        radios[0], *[RadioAbsent("absent")] * 4, *[ura.UraError("odd")] * 3, *radios[1:]
    )
    warnings = []
    with Reconnecting(SETTINGS, warnings.append) as source:
        chunks = read(source, 600_000)
    assert np.diff(times) == pytest.approx([0.45, 0.5, 1, 2, 4, 8, 10, 10, 10.1])
    gaps = {index: chunk.lost for index, chunk in enumerate(chunks) if chunk.lost != 0}
    assert gaps == {20: pytest.approx(35.75e6, abs=1), 30: pytest.approx(10e6, abs=1)}
    assert [chunk.time_ns for chunk in chunks] == [5] * 20 + [None] * 40
    lost, back = "no radio, so trying to reconnect: unplugged", "the radio is back, after {} s"
    expected = ["the same", lost, back.format("35."), lost, back.format("10.")]
    assert [text[: len(start) - 2] for text, start in zip(warnings, expected, strict=True)] == [
        start[:-2] for start in expected
    ]
    assert (source.outages, source.overflows) == (2, 3) and all(radio.closed for radio in radios)


def test_a_radio_that_ran_for_long_is_tried_again_soon(clock, openings):
    times = openings(*[RadioAbsent("absent")] * 5, Dongle(clock, 110), Dongle(clock, 2))
    source = Reconnecting(SETTINGS, print)
    assert source.wait(lambda: False) and source.radio_rate == 1e6
    assert read(source, 11_010_000)[0].lost == 0 and source.outages == 1
    assert times[-1] - times[-2] == pytest.approx(11.25)


def test_a_radio_that_comes_back_at_another_rate_is_not_taken(clock, openings):
    openings(Dongle(clock, 1), other := Dongle(clock, 2, rate=2e6), Dongle(clock, 2))
    warnings = []
    read(Reconnecting(SETTINGS, warnings.append), 110_000)
    assert other.closed and "now runs at 2,000,000 samples/s" in warnings[2]


def test_a_wrong_setting_is_not_tried_again():
    with pytest.raises(ura.UraError, match="gain"):
        Reconnecting(Settings("driver=rtl_tcp,host=127.0.0.1", 915e6, 99)).wait(lambda: False)


def test_a_try_that_hangs_holds_up_neither_reads_nor_closing(monkeypatch):
    release, radio = threading.Event(), Dongle(Clock(), 1)
    monkeypatch.setattr(reconnecting, "CLOSING_SECONDS", 0)
    monkeypatch.setattr(reconnecting, "open_source", lambda *_: release.wait() and radio)
    with Reconnecting(SETTINGS) as source:
        assert source.read() is None and not source.wait(iter([False, True]).__next__)
    release.set()
    while not radio.closed:
        time.sleep(0.01)


def test_a_change_that_comes_while_the_radio_is_being_opened_reaches_it(monkeypatch):
    radio, applied = Dongle(Clock(), 1), []
    radio._apply = lambda name, settings: applied.append((name, getattr(settings, name)))

    def open_source(settings, warn):
        source.change("frequency", 868e6)
        return radio

    monkeypatch.setattr(reconnecting, "open_source", open_source)
    with Reconnecting(SETTINGS) as source:
        read(source, 1)
    assert applied == [("frequency", 868e6)]


def test_a_server_that_starts_late_ends_and_stalls_is_tuned_again_each_time():
    port, warnings = free_port(), []
    wanted = Settings(f"driver=rtl_tcp,host=127.0.0.1,port={port}", 915e6, 20, timeout=1)
    with Reconnecting(wanted, warnings.append) as source:
        assert not source.wait(lambda: bool(warnings))
        parts = [bytes([level]) * 40_000 for level in (0, 255, 0)]
        with RtlTcp([parts[0]], [parts[1], STALL], [parts[2]], port=port) as server:
            chunks = read(source, 20_000)
            source.change("gain", 40)
            chunks += read(source, 40_000)
            source.close()
    samples = np.hstack([chunk.samples for chunk in chunks])[0]
    np.testing.assert_array_equal(samples.real, np.repeat([-1, 1, -1], 20_000))
    first, second = (chunk.lost for chunk in chunks if chunk.lost != 0)
    assert first > 0.2e6 and second > 1e6
    assert server.commands.count(("frequency", 915e6)) == 3 and server.commands[-1] == ("gain", 400)
    causes = [text for text in warnings if "reconnect" in text]
    for text, cause in zip(causes, ("refused", "closed", "sent nothing")):
        assert cause in text
