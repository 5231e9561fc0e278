import math

import numpy as np
import pytest
from gnuradio import gr, ura

from tests.gr_ura.flowgraphs import SMALL, Inbox, feed, pdu, post, random_bits
from tests.gr_ura.radio_streams import EPOCH, WAVEFORM, at_radio_rate, bursts_in, record, stamp
from tests.ura.air.channel import at_times, distortion_db, noise, over_the_air
from ura import pack

BITS = random_bits(SMALL, 5)
START, CARRIER, PPM = 500.4, 0.02, 25


def heard():
    sent = np.tile(np.pad(WAVEFORM.beacon(), (0, 5776)), 10)
    return over_the_air(sent, len(sent), START, CARRIER, PPM) / 10 + noise(len(sent)) / 1e4


def answers(samples, tags, delay=0, **options):
    top, block = gr.top_block(), ura.cell_device(WAVEFORM, delay=delay, lead_time=0.015, **options)
    for payload in pack(BITS):
        post(block, pdu(payload))
    feed(top, block, samples, tags=tags)
    sent, beacons = Inbox(top, block, "sent"), Inbox(top, block, "beacons")
    return record(top, block, max_noutput_items=1000)[0], sent, beacons


@pytest.mark.parametrize("lost", [0, 1234])
def test_each_pdu_lands_in_a_frame_of_its_own_on_time_and_in_tune(lost):
    samples = np.delete(heard(), slice(36_000, 36_000 + lost), axis=1)
    sink, sent, beacons = answers(samples, stamp(0, 0) + stamp(36_000, 36_000 + lost))
    frames = []
    for bits, ((seconds, fraction), burst) in zip(BITS, bursts_in(sink), strict=True):
        first = (seconds - EPOCH + fraction - 0.995) * 1e6
        frames.append(int(first // 10_000))
        base = frames[-1] * 10_000 + WAVEFORM.burst_offset + np.arange(WAVEFORM.burst_samples)
        own = START + base * (1 + PPM * 1e-6)
        arrived = at_times(burst, own - first) * np.exp(-2j * np.pi * CARRIER * own)
        assert distortion_db(arrived, WAVEFORM.burst(bits[None])) < -40
    assert frames[0] >= 3
    assert frames == sorted(set(frames))
    assert [payload for _, payload in sent.pdus] == pack(BITS)
    assert sent.pdus[0][0]["gain_db"] == pytest.approx(-8, abs=0.1)
    assert [beacon["locked"] for beacon in beacons.dicts[:3]] == [False, True, True]
    assert beacons.dicts[0]["carrier_offset"] == pytest.approx(20e3, abs=1)
    assert {str(tag.key) for tag in sink.tags()} == {"tx_sob", "tx_eob", "tx_time", "packet_len"}


def test_a_radio_at_another_rate_and_tuning_sends_the_same_bursts_at_the_same_times():
    plain = bursts_in(answers(heard(), stamp(0, 0))[0])
    samples, tuning = (
        at_radio_rate(heard(), WAVEFORM, 2.4e6, 5e5),
        {"radio_rate": 2.4e6, "shift": 5e5},
    )
    (_, fraction), burst = bursts_in(answers(samples, stamp(0, 0)[:1], **tuning)[0])[0]
    # Either may be ready a frame sooner than the other.
    late = math.remainder(fraction - plain[0][0][1], 0.01 * (1 + PPM * 1e-6)) * 2.4e6
    centred = burst * np.exp(-2j * np.pi * 5e5 / 2.4e6 * np.arange(len(burst)))
    arrived = at_times(centred, 2.4 * np.arange(len(plain[0][1])) - late)
    assert distortion_db(arrived, plain[0][1][None]) < -30


def test_with_no_clock_it_streams_and_keeps_its_messages_until_it_hears_itself():
    sink, sent, _ = answers(heard(), [], delay=None)
    assert 0 < np.count_nonzero(sink.data()) < len(sink.data()) / 4
    assert not sink.tags() and not sent.pdus


def test_without_beacons_it_keeps_silent():
    assert not answers(noise(1, 50_000), stamp(0, 0))[0].data()
