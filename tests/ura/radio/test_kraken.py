import ctypes
import socket
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ura
from tests.ura.radio import heimdall
from tests.ura.radio.heimdall import (
    CALIBRATION,
    DATA,
    STALL,
    Heimdall,
    IqHeader,
    calibration,
    dummy,
    frame,
    frames_of,
)
from tests.ura.recordings.saved import noise
from ura.radio import Settings
from ura.radio.kraken import KrakenSource
from ura.radio.kraken_header import parse_header

Y = noise(5, 8000) / 4
PARTS = np.split(Y, 8, axis=1)


def listen(server, raw=True, **options):
    """Every chunk, the error that ended them, the warnings, and the source."""
    chunks, warnings, opened = [], [], []
    wanted = Settings(server.device, **{"frequency": 915e6, "channels": 5, **options})
    with (
        server,
        pytest.raises(ura.UraError) as caught,
        KrakenSource(wanted, warnings.append) as source,
    ):
        opened.append(source)
        while True:
            if chunk := source.read_raw() if raw else source.read():
                chunks.append(chunk)
    assert "\n" not in str(caught.value)
    return chunks, str(caught.value), warnings, opened[0] if opened else None


def samples_of(chunks):
    return np.hstack([chunk.samples for chunk in chunks])


def test_it_tunes_reads_every_sample_and_says_goodbye():
    script = [*frames_of(Y, 1000), *[frame(PARTS[0])] * 9]
    with Heimdall(script, frequency=433.8e6) as server:
        wanted = Settings(server.device, 434e6, gain=30, channels=3, shift=200e3)
        with KrakenSource(wanted) as source:
            chunks = []
            while len(chunks) < 8:
                chunks += filter(None, [source.read_raw()])
            assert (source.radio_rate, source.overflows) == (2.4e6, 0)
    np.testing.assert_array_equal(samples_of(chunks), Y[:3])
    assert {chunk.lost for chunk in chunks} == {0}
    tuning = [("INIT", None), ("FREQ", 433_800_000), ("GAIN", [297] * 5), ("EXIT", None)]
    assert server.commands == tuning
    assert [server.requests[0], *set(server.requests[1:-1]), server.requests[-1]] == [
        b"streaming",
        b"IQDownload",
        b"q",
    ]


def test_read_brings_a_shifted_tone_to_the_centre_at_the_rate_asked_for():
    tone = 0.5 * np.exp(2j * np.pi * 310e3 / 2.4e6 * np.arange(48_000)) * np.ones((5, 1))
    server = Heimdall(frames_of(tone, 6000), frequency=914.7e6)
    found = samples_of(listen(server, raw=False, shift=300e3)[0])
    expected = 0.5 * np.exp(2j * np.pi * 10e3 / 1e6 * np.arange(found.shape[1]))
    assert found.shape[1] > 18_000
    np.testing.assert_allclose(found[4, 100:], expected[100:], atol=0.01)


def test_calibration_and_skipped_frames_are_gaps():
    noise_source = frame(PARTS[7], frame_type=CALIBRATION, adc_overdrive_flags=31)
    script = [
        *(dummy(), noise_source, frame(PARTS[0]), frame(PARTS[1]), frame(PARTS[2], skip=3)),
        *(dummy(), noise_source, frame(PARTS[3]), frame(PARTS[4])),
    ]
    chunks, error, warnings, source = listen(Heimdall(script))
    np.testing.assert_array_equal(samples_of(chunks), Y[:, :5000])
    assert [chunk.lost for chunk in chunks] == [0, 0, 3000, None, 0]
    assert source.overflows == 1 and "closed the connection" in error
    assert ["calibrating" in warnings[0], "overflow" in warnings[1], len(warnings)] == [1, 1, 2]


def test_an_index_may_wrap_and_one_that_goes_back_is_a_gap_of_unknown_length():
    numbers = (2**32 - 2, 2**32 - 1, 0, 1, 0)
    chunks = listen(Heimdall([frame(PARTS[0], cpi_index=n) for n in numbers]))[0]
    assert [chunk.lost for chunk in chunks] == [0, 0, 0, 0, None]


@pytest.mark.parametrize("frequency", [None, 915e6], ids=["first run", "later run"])
def test_a_run_starts_with_no_fault_and_no_frame_from_before_it(frequency):
    began = time.time()
    chunks, _, warnings, source = listen(Heimdall(frames_of(Y, 1000), frequency))
    np.testing.assert_array_equal(samples_of(chunks), Y)
    assert {chunk.lost for chunk in chunks} == {0} and source.overflows == 0
    assert [text for text in warnings if "is calibrating" not in text] == []
    assert all(began <= chunk.arrival <= time.time() for chunk in chunks)


@pytest.mark.parametrize("kind", [DATA, CALIBRATION])
def test_a_loss_of_alignment_after_the_first_calibration_is_reported(kind):
    loss = frame(PARTS[0], frame_type=kind, delay_sync_flag=0, iq_sync_flag=0)
    assert (
        "alignment of its channels in delay" in listen(Heimdall([frame(Y), loss, frame(Y)]))[2][1]
    )


def test_by_default_it_opens_the_channels_that_the_server_has(monkeypatch):
    monkeypatch.setattr(heimdall, "JUNK", Y[:4])
    chunks = listen(Heimdall(frames_of(Y[:4], 1000), 915e6), fewer_channels=True)[0]
    np.testing.assert_array_equal(samples_of(chunks), Y[:4])


def test_frames_of_the_old_tuning_are_left_and_only_data_frames_give_the_rate():
    old = frame(PARTS[7], rf_center_freq=700_000_000)
    script = [dummy() | {"sampling_freq": 2_400_000}, old, *frames_of(Y, 4000)]
    chunks, _, _, source = listen(Heimdall(script, rate=1.2e6))
    np.testing.assert_array_equal(samples_of(chunks), Y)
    assert source.radio_rate == 1.2e6


def test_overdrive_and_lost_alignment_are_warned_of_once():
    faults = ({"adc_overdrive_flags": 0b10110}, {"delay_sync_flag": 0}, {"iq_sync_flag": 0})
    script = [frame(PARTS[0], **fault) for fault in 2 * faults]
    chunks, _, warnings, _ = listen(Heimdall(script, 915e6), channels=4)
    assert len(chunks) == 6
    for text, cause in zip(warnings, ("on channels 1, 2:", "in delay", "in phase"), strict=True):
        assert cause in text


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ([], "closed the connection"),
        ([bytes(500)], "closed the connection"),
        ([STALL], "sent nothing on its data port for 0.5 s"),
        ([b"HTTP/1.1 400".ljust(1024), STALL], "sync word"),
        ([frame(PARTS[0], cpi_length=2**32 - 1)], "past the limit"),
        ([frame(PARTS[0], active_ant_chs=10**9)], "1,000,000,000 channels"),
        ([frame(PARTS[0], sample_bit_depth=8)], "8 bits"),
        ([frame(PARTS[0], sampling_freq=0)], "rate of 0"),
        ([frame(PARTS[0], sampling_freq=10**6)], "1,000,000 samples/s, not 2,400,000"),
        ([frame(PARTS[0][:2])], "2 channels, not 5"),
    ],
)
def test_a_failing_server_is_named_after_the_samples_that_it_did_send(ending, cause):
    server = Heimdall([*frames_of(Y, 2000), *ending])
    chunks, error, _, _ = listen(server, timeout=0.5 if ending == [STALL] else 10)
    np.testing.assert_array_equal(samples_of(chunks), Y)
    assert cause in error and f"127.0.0.1:{server.port}" in error


@pytest.mark.parametrize(
    ("step", "options", "cause"),
    [
        (dummy(), {}, "does not finish calibrating"),
        (frame(PARTS[0], delay_sync_flag=0), {}, "does not finish calibrating"),
        (frame(PARTS[0], rf_center_freq=10**8), {}, "stays at 100,000,000 Hz"),
        (frame(PARTS[0]), {"reply": None}, "nothing on its control port"),
        (frame(PARTS[0]), {"reply": b"FAIL"}, "answered a command with b'FAIL'"),
    ],
)
def test_a_server_that_never_gets_ready_is_given_up(monkeypatch, step, options, cause):
    monkeypatch.setattr("ura.radio.kraken.CALIBRATION_TIMEOUTS", 0.2)
    assert cause in listen(Heimdall(iter(lambda: step, None), 915e6, **options), timeout=0.5)[1]


def test_a_port_that_nobody_serves_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        with pytest.raises(ura.UraError, match=f"port {port}: .*out_data_iface_type = eth"):
            KrakenSource(Settings(f"driver=kraken,host=127.0.0.1,port={port}", 915e6))


@pytest.mark.parametrize(
    ("device", "options", "cause"),
    [
        ("", {}, "needs the name or address"),
        (",host=", {}, "needs the name or address"),
        (",host=127.0.0.1,port=http", {}, "port must be a whole number"),
        (",host=127.0.0.1,control_port=70000", {}, "control_port must be from 1"),
        (",host=127.0.0.1,ip=1", {}, "not 'ip'"),
        (",host=127.0.0.1", {"gain": 60}, "gain .* must be from 0 to 50"),
        (",host=127.0.0.1", {"frequency": 2.4e9}, "frequency .* must be from"),
        (",host=127.0.0.1", {"clock_source": "external"}, "no clock_source"),
    ],
)
def test_mistakes_are_refused_before_anything_is_contacted(monkeypatch, device, options, cause):
    monkeypatch.setattr(socket, "create_connection", lambda *_: pytest.fail("it connected"))
    with pytest.raises(ura.UraError, match=cause):
        KrakenSource(Settings("driver=kraken" + device, **{"frequency": 915e6, **options}))


FIELDS = {
    "kind": "frame_type",
    "channels": "active_ant_chs",
    "frequency": "rf_center_freq",
    "rate": "sampling_freq",
    "length": "cpi_length",
    "number": "cpi_index",
    "bit_depth": "sample_bit_depth",
    "overdriven": "adc_overdrive_flags",
    "delay_aligned": "delay_sync_flag",
    "phase_aligned": "iq_sync_flag",
    "state": "sync_state",
}


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(
    seed=st.integers(0, 1000),
    fields=st.dictionaries(
        st.sampled_from(list(FIELDS.values())), st.integers(0, 40) | st.integers(0, 2**32 - 1)
    ),
)
def test_any_header_is_read_as_c_lays_it_out_or_refused(seed, fields):
    assert ctypes.sizeof(IqHeader) == 1024
    theirs = IqHeader.from_buffer_copy(np.random.default_rng(seed).bytes(1024))
    usual = {"sync_word": 0x2BF7B95A, "active_ant_chs": 5, "cpi_length": 9, "sample_bit_depth": 32}
    for name, value in (usual | fields).items():
        setattr(theirs, name, value)
    try:
        ours = parse_header(bytes(theirs))
    except ura.UraError:
        assert fields
    else:
        assert ours._asdict() == {name: getattr(theirs, field) for name, field in FIELDS.items()}
        assert ours.payload_bytes <= ura.limits.MAX_KRAKEN_FRAME_BYTES


def test_a_retune_reaches_the_server_and_drops_what_is_not_calibrated():
    def script():
        while server.frequency != 868e6:
            yield frame(PARTS[0], rf_center_freq=434_000_000)
        yield from calibration()
        yield from [frame(PARTS[1])] * 9

    with Heimdall(script(), frequency=434e6) as server:  # noqa: SIM117
        with KrakenSource(Settings(server.device, 434e6)) as source:
            source.change("frequency", 868e6)
            while (chunk := source.read_raw()) is None or chunk.lost == 0:
                pass
    np.testing.assert_array_equal(chunk.samples, PARTS[1][:1])
