import json
import os
import threading
import time

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr
from gnuradio import ura as ura_blocks

import ura
from tests.gr_ura.flowgraphs import SMALL, Inbox, feed, logged, run, tag, tags_of, wait_for
from tests.ura.recordings.checks import whole_frames
from tests.ura.recordings.other_programs import fifo, fifos, sample_bytes, wav
from tests.ura.recordings.saved import noise, save_sigmf
from tests.ura_cli.captures import Air
from ura.air import Bench
from ura.channels import EqualPower
from ura.recordings import Writer, open_recording

LENGTH = SMALL.frame_length
FRAMES = [ura.simulate(SMALL, 3, 4, EqualPower(10), seed=seed) for seed in range(5)]
SAMPLES = np.hstack([frame.samples for frame in FRAMES])
SENT = [set(ura.pack(frame.bits)) for frame in FRAMES]


def record(path, samples, tags=(), vector=False, chunk=10_000, **options):
    top = gr.top_block()
    sink = ura_blocks.sigmf_sink(path, len(samples), vector=vector, **options)
    feed(top, sink, samples, vector, tags)
    run(top, chunk)


def replay(source, limit=10**9):
    """The payloads of each frame that a receiver finds behind a vector source."""
    top = gr.top_block()
    receiver = ura_blocks.receiver(source.scheme, source.antennas, vector=True)
    top.connect(source, blocks.head(8 * source.antennas, limit), receiver)
    inbox = Inbox(top, receiver, "messages")
    run(top)
    return inbox.by_frame


def time_tag(offset, seconds):
    stamp = tag(offset, "rx_time")
    stamp.value = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(seconds))
    return stamp


@pytest.mark.parametrize(("vector", "chunk"), [(True, 10_000), (False, 37)])
def test_the_sink_writes_what_the_sigmf_package_reads(tmp_path, vector, chunk):
    record(tmp_path / "a", SAMPLES, (), vector, chunk, scheme=SMALL, sample_rate=1e6)
    theirs = sigmf.fromfile(tmp_path / "a.sigmf-meta")
    theirs.validate()
    np.testing.assert_array_equal(theirs.read_samples().T, SAMPLES)
    assert replay(ura_blocks.sigmf_source(tmp_path / "a", vector=True)) == dict(enumerate(SENT))


@pytest.mark.parametrize(("antennas", "vector"), [(3, False), (1, False), (1, True)])
def test_the_source_puts_out_each_antenna_and_the_radios_tags(tmp_path, antennas, vector):
    samples = noise(antennas, 100_000)
    captures = [{"sample_start": 0, "frequency": 9e8}, {"sample_start": 50, "global_index": 1500}]
    meta = save_sigmf(tmp_path / "a", samples, sample_rate=1000, captures=captures)
    top, source = gr.top_block(), ura_blocks.sigmf_source(meta, vector=vector)
    sinks = [blocks.vector_sink_c() for _ in samples]
    for port, sink in enumerate(sinks):
        top.connect((source, port), sink)
    run(top)
    np.testing.assert_array_equal([sink.data() for sink in sinks], samples)
    assert tags_of(sinks[-1], "rx_time") == [(0, (0, 0.0)), (50, (1, 0.5))]
    assert tags_of(sinks[-1], "rx_freq") == [(0, 9e8), (50, 9e8)]


def test_an_overflow_is_recorded_and_replayed_as_a_gap(tmp_path):
    cut, lost = 2 * LENGTH - 20, 100
    tags = [tag(0, "rx_rate", 1e6), time_tag(0, 0), time_tag(cut, (cut + lost) / 1e6)]
    record(tmp_path / "a", np.delete(SAMPLES, slice(cut, cut + lost), 1), tags, scheme=SMALL)
    captures = json.loads((tmp_path / "a.sigmf-meta").read_text())["captures"]
    assert captures[1:] == [{"core:sample_start": cut, "core:global_index": cut + lost}]
    frames = replay(ura_blocks.sigmf_source(tmp_path / "a", vector=True))
    assert frames == {number: SENT[number] for number in (0, 3, 4)}


def test_raw_air_samples_are_recorded_and_replayed_with_their_gap(tmp_path):
    waveform = ura.Waveform(SMALL, sample_rate=1e5)
    bench, period = Bench(waveform, np.ones((1, 1))), waveform.period_samples
    samples = 0.01 * noise(1, 3 * period)
    for number in range(3):
        first = 100 + number * period
        samples[:, first : first + waveform.frame_samples] += bench.frame(FRAMES[number].bits[:1])
    cut = period - 500
    tags = [time_tag(0, 0), time_tag(cut, (cut + period) / 1e5)]
    record(tmp_path / "a", np.delete(samples, slice(cut, cut + period), 1), tags, waveform=waveform)
    top, source = gr.top_block(), ura_blocks.sigmf_source(tmp_path / "a")
    receiver = ura_blocks.air_receiver(source.waveform, 1)
    top.connect(source, receiver)
    inbox = Inbox(top, receiver, "messages")
    run(top)
    assert inbox.by_frame == {number: set(ura.pack(FRAMES[number].bits[:1])) for number in (0, 2)}


def test_files_from_gnu_radios_own_file_sink_play(tmp_path):
    top, paths = gr.top_block(), [tmp_path / f"rx{antenna}" for antenna in range(4)]
    for row, path in zip(SAMPLES, paths):
        feed(top, blocks.file_sink(8, str(path)), [row])
    feed(top, blocks.file_sink(8 * 4, str(tmp_path / "all")), SAMPLES, vector=True)
    run(top)
    for files in (paths, tmp_path / "all"):
        assert replay(ura_blocks.sigmf_source(files, 4, SMALL, vector=True)) == dict(
            enumerate(SENT)
        )


def test_frame_start_tags_are_recorded_where_frames_are_not_back_to_back(tmp_path):
    pause = noise(4, 90)
    samples = np.hstack([pause, SAMPLES[:, : 2 * LENGTH], pause, FRAMES[2].samples])
    tags = [tag(start, "frame_start") for start in (90, 90 + LENGTH, 180 + 2 * LENGTH)]
    record(tmp_path / "a", samples, tags, scheme=SMALL)
    assert len(json.loads((tmp_path / "a.sigmf-meta").read_text())["captures"]) == 3
    assert replay(ura_blocks.sigmf_source(tmp_path / "a", vector=True)) == dict(enumerate(SENT[:3]))


def test_repeating_stays_in_step_and_counts_on(tmp_path):
    SAMPLES[:, : 2 * LENGTH + 50].T.tofile(tmp_path / "a.cf32")
    source = ura_blocks.sigmf_source(tmp_path / "a.cf32", 4, SMALL, vector=True, repeat=True)
    assert replay(source, 4 * LENGTH + 50) == dict(enumerate(2 * SENT[:2]))


def test_repeating_an_empty_recording_ends(tmp_path):
    Writer(tmp_path / "a", 4, SMALL).close()
    assert replay(ura_blocks.sigmf_source(tmp_path / "a", vector=True, repeat=True)) == {}


def test_a_second_run_plays_from_the_start_and_appends(tmp_path):
    meta = save_sigmf(tmp_path / "a", SAMPLES[:, : LENGTH + 50])
    top = gr.top_block()
    source = ura_blocks.sigmf_source(meta, vector=True)
    top.connect(source, ura_blocks.sigmf_sink(tmp_path / "b", 4, SMALL, vector=True))
    run(top)
    run(top)
    assert replay(ura_blocks.sigmf_source(tmp_path / "b", vector=True)) == {0: SENT[0], 1: SENT[0]}


def test_frames_stay_in_step_after_lock_and_unlock(tmp_path):
    SAMPLES.T.tofile(tmp_path / "a.cf32")
    top = gr.top_block()
    source = ura_blocks.sigmf_source(tmp_path / "a.cf32", 4, SMALL, vector=True, repeat=True)
    receiver = ura_blocks.receiver(SMALL, 4, vector=True)
    top.connect(source, receiver)
    top.connect(source, ura_blocks.sigmf_sink(tmp_path / "b", 4, SMALL, vector=True))
    inbox = Inbox(top, receiver, "frames")
    top.start()
    wait_for(lambda: len(inbox) >= 2)
    top.lock()
    before = len(inbox)
    top.unlock()
    wait_for(lambda: len(inbox) >= before + 4)
    top.stop()
    top.wait()
    numbers = [report["frame"] for report in inbox.dicts]
    assert numbers == sorted(set(numbers))
    with open_recording(tmp_path / "b") as recording:
        frames = dict(whole_frames(recording, LENGTH))
    assert max(frames) > before
    for number, samples in frames.items():
        np.testing.assert_array_equal(samples, FRAMES[number % 5].samples)


def test_one_antenna_records_through_a_vector_port(tmp_path):
    record(tmp_path / "a", SAMPLES[:1], vector=True)
    np.testing.assert_array_equal(np.fromfile(tmp_path / "a.sigmf-data", "c8"), SAMPLES[0])


def test_mistakes_show_when_the_blocks_are_built(tmp_path):
    record(tmp_path / "a", SAMPLES, scheme=SMALL)
    with pytest.raises(ura.UraError, match="exists"):
        ura_blocks.sigmf_sink(tmp_path / "a", 4)
    ura_blocks.sigmf_sink(tmp_path / "a", 4, overwrite=True)
    with open_recording(tmp_path / "a") as recording:
        assert recording.samples == SAMPLES.shape[1]
    with pytest.raises(ura.UraError, match="4 antennas, not 32"):
        ura_blocks.sigmf_source(tmp_path / "a", 32)
    with pytest.raises(ura.UraError, match="was made with"):
        ura_blocks.sigmf_source(tmp_path / "a", 4, ura.Scheme())


def test_a_full_disk_is_logged_once_and_the_flowgraph_ends(tmp_path, capfd):
    (tmp_path / "a.sigmf-data").symlink_to("/dev/full")
    record(tmp_path / "a", SAMPLES, chunk=100, overwrite=True)
    assert logged(capfd).count("No space left") == 1


def test_a_file_that_shrinks_ends_the_stream_with_a_warning(tmp_path, capfd):
    source = ura_blocks.sigmf_source(save_sigmf(tmp_path / "a", SAMPLES), 4, SMALL, vector=True)
    os.truncate(tmp_path / "a.sigmf-data", 100)
    assert replay(source) == {}
    assert "ends early" in logged(capfd)


def received(source, air):
    """The payloads that the waveform's receiver finds behind a vector source."""
    kind = ura_blocks.free_receiver if air.free else ura_blocks.air_receiver
    top, receiver = gr.top_block(), kind(air.waveform, source.antennas, vector=True, threads=1)
    top.connect(source, receiver)
    inbox = Inbox(top, receiver, "messages")
    run(top)
    return sorted(payload.hex() for _, payload in inbox.pdus)


@pytest.mark.parametrize("air", [Air(free=False), Air(free=True)], ids=["beacon", "free"])
def test_a_radios_rate_and_shift_are_recorded_and_replay_with_no_setting(tmp_path, air):
    samples, tags = air.capture(rate=2.4e6, shift=400e3), [tag(0, "rx_rate", 2.4e6)]
    record(tmp_path / "a", samples, tags, waveform=air.waveform, shift=400e3, frequency=914.6e6)
    source = ura_blocks.sigmf_source(tmp_path / "a", vector=True)
    assert (source.waveform, source.sample_rate) == (air.waveform, 1e6)
    assert received(source, air) == air.sent


def test_wav_parts_and_a_fifo_play_at_the_rate_that_they_state(tmp_path):
    air = Air(free=False)
    samples, paths = air.capture(rate=2e6), [tmp_path / "a.wav", tmp_path / "b.wav"]
    for path, part in zip(paths, np.split(samples, [50_001], axis=1)):
        path.write_bytes(wav(part, 2e6))
    assert received(ura_blocks.sigmf_source(paths, vector=True, join=True), air) == air.sent
    with fifo(tmp_path / "pipe", wav(samples, 2e6, size=0)) as pipe:
        assert received(ura_blocks.sigmf_source(pipe, vector=True), air) == air.sent


def test_frames_on_a_fifo_are_numbered_and_a_silent_one_does_not_hold_up_stop(tmp_path):
    stopped = threading.Event()

    def write(file):
        file.write(SAMPLES.T.astype(np.complex64).tobytes())
        stopped.wait(60)

    with fifos([tmp_path / "pipe"], write) as pipe:
        top, receiver = gr.top_block(), ura_blocks.receiver(SMALL, 4, vector=True)
        top.connect(ura_blocks.sigmf_source(pipe, 4, SMALL, vector=True), receiver)
        inbox = Inbox(top, receiver, "messages")
        top.start()
        wait_for(lambda: inbox.by_frame == dict(enumerate(SENT)))
        top.stop()
        top.wait()
        stopped.set()


def test_the_source_checks_the_sample_type_as_the_command_does(tmp_path, capfd):
    for name in ("a.cf32", "a.cu8"):
        (tmp_path / name).write_bytes(sample_bytes(SAMPLES / 100, "i16"))
    with pytest.raises(ura.UraError, match="looks like ci16_le"):
        ura_blocks.sigmf_source(tmp_path / "a.cf32")
    top = gr.top_block()
    top.connect(ura_blocks.sigmf_source(tmp_path / "a.cu8"), blocks.null_sink(8))
    run(top)
    assert logged(capfd).count("but looks like ci16_le") == 1


def test_a_live_source_is_a_radio_to_its_receiver_and_needs_a_rate(tmp_path, monkeypatch):
    monkeypatch.setattr("ura.recordings.playback.BUFFER_SECONDS", 1e3)
    air, top, began = Air(free=False), gr.top_block(), time.time()
    with Writer(tmp_path / "a", 2, waveform=air.waveform) as writer:
        writer.write(air.capture())
        writer.set_time(0, 1e9)
    source = ura_blocks.sigmf_source(tmp_path / "a", vector=True, live=True)
    receiver = ura_blocks.air_receiver(air.waveform, 2, vector=True, live=True, threads=1)
    top.connect(source, receiver)
    inbox = Inbox(top, receiver, "messages")
    run(top)
    assert sorted(bytes(pmt.u8vector_elements(pmt.cdr(m))).hex() for m in inbox.raw) == air.sent
    assert all(pmt.to_python(pmt.car(pdu))["utc"] > began - 1 for pdu in inbox.raw)
    np.zeros(8, "c8").tofile(tmp_path / "raw.cf32")
    with pytest.raises(ura.UraError, match="states no rate"):
        ura_blocks.sigmf_source(tmp_path / "raw.cf32", live=True)
