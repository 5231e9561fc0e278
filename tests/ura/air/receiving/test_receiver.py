import threading
import time

import numpy as np
import pytest

from tests.ura_cli.captures import Air
from ura import FreeRunning, Scheme, simulate
from ura.air.receiving import Chunk, Decoding, Fault, FrameResult, Reading, Receiver
from ura.air.receiving.clock import Clock, utc_text
from ura.recordings import Writer, decode_recording, open_recording
from ura.recordings.recorder import Recorder

NOON = 1_798_113_600.0
both = pytest.mark.parametrize("air", [Air(free=False), Air(free=True)], ids=["beacon", "free"])


def test_the_time_is_written_to_the_microsecond():
    assert utc_text(NOON) == "2026-12-24T12:00:00.000000Z"
    assert utc_text(NOON + 0.123456) == "2026-12-24T12:00:00.123456Z"


def test_the_clock_follows_days_of_drift_lumps_and_unreported_losses():
    clock, rng, errors = Clock(), np.random.default_rng(0), []

    def truth(place):  # A crystal that is 100 ppm slow, and a loss of 3 s each hour.
        return NOON + place * (1 + 1e-4) + 3 * (place // 3600)

    for start in 3600 * np.arange(0, 72.0, 6) + 3598:
        for place in start + 0.01 * np.arange(1, 400):
            end_of_buffer = start + np.ceil((place - start) / 0.125) * 0.125
            clock.arrived(place, truth(end_of_buffer - 1e-6) + rng.exponential(0.005))
        errors += [clock.time_of(place) - truth(place) for place in start + np.array([1.9, 2.1, 3])]
    assert np.abs(errors).max() < 0.03


def test_a_stated_time_holds_until_a_gap_of_unknown_length():
    clock = Clock()
    assert clock.time_of(1) is None
    clock.anchor(0, NOON)
    clock.anchor(5, None)
    clock.anchor(7, NOON + 60)
    assert [clock.time_of(place) for place in (2, 6, 8)] == [NOON + 2, None, NOON + 61]


@both
def test_a_recording_gives_the_times_that_the_live_run_gave_also_after_gaps(tmp_path, air):
    samples, receiver = air.capture(1), Receiver(air.waveform, 1, Decoding(threads=1))
    seconds = samples.shape[1] / 1e6
    starts = [NOON, NOON + seconds + 2, NOON + 100]
    chunks = [
        Chunk(samples, lost=lost, arrival=start + seconds)
        for lost, start in zip((0, 2_000_000, None), starts)
    ]
    with Writer(tmp_path / "a", 1, waveform=air.waveform) as writer:
        recorder = Recorder(writer, receiver.clock, 1e6)
        receiver.tap(recorder.write)
        live = [event.utc for event in receiver.run(chunks) if getattr(event, "utc", None)]
        recorder.flush()
    firsts = live[:: len(live) // 3]
    assert firsts == pytest.approx([start + 0.001 for start in starts], abs=0.003)
    with open_recording(tmp_path / "a") as recording:
        again = [each.utc for each in decode_recording(recording, threads=1, warn=id)]
    assert again == pytest.approx(live, abs=1e-4)


def test_frames_that_are_marked_with_one_number_keep_their_own_starts_and_times():
    scheme = Scheme(4, 12, 128)
    samples = simulate(scheme, 3, 4, seed=0).samples
    receiver = Receiver([Reading(scheme, 512.0)], 4, Decoding(threads=1, background=True))
    go = threading.Event()
    receiver._rivals.first.workers._here.submit(go.wait, 60)  # All three wait for the decoder.
    for count in range(3):
        receiver.push(Chunk(samples, utc=NOON + 10 * count, starts_frame=True, frame=0))
    go.set()
    results = [event for event in receiver.finish() if isinstance(event, FrameResult)]
    assert [each.start for each in results] == [0, 512, 1024]
    assert [each.utc for each in results] == [NOON, NOON + 10, NOON + 20]


@both
def test_decoding_goes_on_when_a_worker_dies(air):
    receiver = Receiver(air.waveform, 1, Decoding(threads=2))
    workers, deadline = receiver._rivals.first.decoder.workers, time.monotonic() + 200
    workers.warm_up()
    while not workers._processes.warm and time.monotonic() < deadline:
        time.sleep(0.05)
    workers._processes._processes[0].kill()
    faults = [each.text for each in receiver.run([Chunk(air.capture(1))]) if type(each) is Fault]
    assert receiver.counts.messages == 6
    assert ["a worker process died" in text for text in faults] == [True]


@pytest.mark.parametrize(("pace", "rates"), [(2.4e6, 1), (1e6, 2), (7e6, 2)])
def test_a_live_radios_pace_ends_the_doubt_about_its_stated_rate(pace, rates):
    waveform = Air(free=False).waveform
    readings = [Reading(waveform, 2.4e6), Reading(waveform, 1e6)]
    receiver = Receiver(readings, 1, Decoding(threads=1, live=True))
    for step in range(3):  # A few samples stand for each stretch, by the times that they are given.
        receiver._rivals.time(Chunk(np.empty((1, int(1.5 * pace)), "c8"), arrival=1.5 * step))
    assert receiver.settled == (rates == 1)
    assert receiver.rate == (1e6 if pace == 1e6 else 2.4e6)
    receiver.close()


@both
@pytest.mark.parametrize("value", [0, 0.3 - 0.1j, -1 - 1j])
@pytest.mark.parametrize("sound_at_first", [False, True])
def test_a_radio_that_sends_one_value_is_named_and_no_neighbour_is(air, value, sound_at_first):
    receiver = Receiver(air.waveform, 1, Decoding(threads=1), full_scale=1)
    sound = air.capture(1) if sound_at_first else np.zeros((1, 0), "c8")
    events = list(receiver.run([Chunk(sound), Chunk(np.full((1, 400_000), value, "c8"))]))
    faults = {event.cause: event for event in events if type(event) is Fault}
    assert faults["stuck"].startswith("the radio sends one constant value")
    assert receiver.counts.taken <= (0.005 if sound_at_first else 0)
    assert sound_at_first or "clipping" not in faults


@pytest.mark.parametrize("modulation", ["bpsk", "gmsk"])
def test_a_clean_file_with_an_offset_holds_no_neighbour(modulation):
    waveform, rng = FreeRunning(modulation=modulation), np.random.default_rng(0)
    clean = np.hstack([np.pad(waveform.burst(b"clean", rng), 50_000) for _ in range(3)])
    receiver = Receiver(waveform, 1, Decoding(threads=1))
    events = list(receiver.run([Chunk((np.round(127 * clean[None]) + 0.5 + 0.5j) / 128)]))
    assert ([event.payload for event in events], receiver.counts.taken) == ([b"clean"] * 3, 0)
