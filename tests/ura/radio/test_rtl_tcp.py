import socket
import time

import numpy as np
import pytest

import ura
from tests.ura.radio.rtl_tcp_server import E4000, STALL, RtlTcp, cu8, free_port, greeting
from ura.radio import Settings, Sink, open_source

BYTES = np.random.default_rng(0).bytes(60_000)


def listen(server, raw=True, arguments="", **options):
    """Every chunk, the error that ended them, and the warnings."""
    chunks, warnings = [], []
    wanted = Settings(
        server.device + arguments, **{"frequency": 868.3e6, "timeout": 240, **options}
    )
    with (
        server,
        pytest.raises(ura.UraError) as caught,
        open_source(wanted, warnings.append) as radio,
    ):
        while True:
            chunks += filter(None, [radio.read_raw() if raw else radio.read()])
    assert "\n" not in str(caught.value) and f"127.0.0.1:{server.port}" in str(caught.value)
    return chunks, str(caught.value), warnings


def samples_of(chunks):
    return np.hstack([chunk.samples for chunk in chunks])


def test_it_tunes_the_server():
    server = RtlTcp([BYTES])
    options = {"radio_rate": 2.4e6, "shift": -4e5, "driver_settings": "biastee=true"}
    listen(server, arguments=",ppm=-12", gain=29.7, **options)
    assert server.commands == [
        *(("rate", 2_400_000), ("frequency", 868_700_000), ("ppm", -12), ("bias tee", 1)),
        *(("manual", 1), ("gain", 297)),
    ]


def test_what_is_not_given_stays_the_servers_and_the_rate_is_one_that_it_has():
    server = RtlTcp([BYTES])
    listen(server, sample_rate=5e5)
    assert server.commands == [("rate", 900_001), ("frequency", 868_300_000)]


def test_an_e4000_gets_one_of_its_own_gains():
    server = RtlTcp([BYTES], hello=greeting(E4000))
    listen(server, gain=30)
    assert server.commands[-1] == ("gain", 290)


def test_bytes_may_be_split_anywhere():
    stream, cuts = greeting() + BYTES + b"\x80", [0, 1, 3, 11, 13, 14, 17, 20_012, 20_013, None]
    parts = [stream[start:end] for start, end in zip(cuts, cuts[1:])]
    began = time.time()
    script = [step for part in parts for step in (part, lambda: time.sleep(0.01))]
    chunks, error, _ = listen(RtlTcp(script, hello=b""))
    levels = np.array(list(BYTES)) / 127.5 - 1
    np.testing.assert_allclose(samples_of(chunks), [levels[::2] + 1j * levels[1::2]], atol=1e-6)
    assert {chunk.lost for chunk in chunks} == {0} and "closed the connection" in error
    assert all(began <= chunk.arrival <= time.time() for chunk in chunks)


def test_read_brings_a_shifted_tone_to_the_centre():
    tone = 0.5 * np.exp(2j * np.pi * 410e3 / 2e6 * np.arange(60_000))
    found = samples_of(listen(RtlTcp([cu8(tone)]), raw=False, shift=4e5)[0])[0]
    expected = 0.5 * np.exp(2j * np.pi * 10e3 / 1e6 * np.arange(len(found)))
    assert len(found) > 25_000
    np.testing.assert_allclose(found[100:], expected[100:], atol=0.01)


def test_a_stalled_server_is_named_after_its_samples():
    chunks, error, _ = listen(RtlTcp([BYTES, STALL]), timeout=1)
    assert samples_of(chunks).shape == (1, 30_000) and "has sent nothing for 1 s" in error


def test_samples_that_fall_behind_are_warned_of_once(monkeypatch):
    monkeypatch.setattr("ura.radio.rtl_tcp.MAX_LAG_SECONDS", 0.01)
    (warning,) = listen(RtlTcp([BYTES, lambda: time.sleep(0.25)] * 4))[2]
    assert "behind" in warning and "16 Mbit/s" in warning


@pytest.mark.parametrize(
    ("hello", "script", "timeout", "cause"),
    [
        (b"SSH-2.0-OpenSSH\r\n", [STALL], 240, "began with b'SSH-2.0-Open', not b'RTL0'"),
        (b"", [STALL], 0.2, "with no greeting: it is busy with another client, or is not rtl_tcp"),
        (b"RTL0", [], 240, "closed the connection, with no greeting"),
    ],
)
def test_a_server_that_is_not_rtl_tcp_is_named_and_sent_nothing(hello, script, timeout, cause):
    server = RtlTcp(script, hello=hello)
    assert cause in listen(server, timeout=timeout)[1] and server.commands == []


def test_a_port_that_nobody_serves_is_named():
    port = free_port()
    with pytest.raises(ura.UraError, match=f"port {port}: Connection refused. rtl_tcp must be"):
        open_source(Settings(f"driver=rtl_tcp,host=127.0.0.1,port={port}", 915e6))


@pytest.mark.parametrize(
    ("device", "options", "cause"),
    [
        (",host=", {}, "needs the name or address"),
        (",port=x", {}, "port must be a whole number"),
        (",ppm=1.5", {}, "ppm must be a whole number"),
        (",serial=1", {}, "takes host, port and ppm, not 'serial'"),
        ("", {"gain": 60}, "gain .* must be from -10 to 50"),
        ("", {"frequency": 2.4e9}, "frequency .* must be from"),
        ("", {"radio_rate": 6e5}, "must be 225001 to 300000 or 900001 to"),
        ("", {"shift": 2e6}, "outside the band"),
        ("", {"channels": 2}, "has 1 receive channel, not 2"),
        ("", {"bandwidth": 1e6}, "no bandwidth setting"),
        ("", {"driver_settings": "biastee=on"}, "biastee=true or false"),
    ],
)
def test_mistakes_are_refused_before_anything_is_contacted(monkeypatch, device, options, cause):
    monkeypatch.setattr(socket, "create_connection", lambda *_: pytest.fail("it connected"))
    device = "driver=rtl_tcp,host=127.0.0.1" + device
    with pytest.raises(ura.UraError, match=cause):
        open_source(Settings(device, **{"frequency": 915e6, **options}))


def test_it_is_refused_as_a_transmitter():
    with pytest.raises(ura.UraError, match="cannot transmit"):
        Sink(Settings("driver=rtl_tcp,host=127.0.0.1", 915e6, gain=0))


def rsp_greeting(sample_format):
    return b"RSP0" + bytes(16) + sample_format.to_bytes(4, "big") + bytes(range(21))


def test_rsp_tcps_second_greeting_is_not_taken_for_samples():
    plain, extended = (listen(RtlTcp([*more, BYTES]))[0] for more in ([], [rsp_greeting(1)]))
    np.testing.assert_array_equal(samples_of(extended), samples_of(plain))
    assert "16-bit samples" in listen(RtlTcp([rsp_greeting(2), BYTES]))[1]


def test_it_retunes_the_server():
    with RtlTcp([BYTES, STALL]) as server, open_source(Settings(server.device, 868e6)) as source:
        source.change("frequency", 434e6)
        while len(server.commands) < 3:
            source.read_raw()
    assert server.commands[-1] == ("frequency", 434_000_000)
