"""From the firmware's bytes to the rows of `ura receive`."""

import numpy as np

from tests.firmware import builds
from tests.soapy.commands import decoded
from tests.soapy.helpers import settings
from tests.ura.air.free.reference_chip import CC1101, SEMTECH, any_board
from ura.radio import Sink


def test_bytes_from_the_c_encoder_arrive_and_their_recording_decodes(start, device, tmp_path):
    printed, rng = builds.on_this_computer(tmp_path, rounds=1), np.random.default_rng(1)
    air, time = np.zeros(40_000, complex), np.arange(40_000)
    sizes = {0: SEMTECH, 12: CC1101, 17: SEMTECH, 24: CC1101}
    for number, (size, chip) in enumerate(sizes.items()):
        signal = any_board(chip, rng).signal(printed["B"][size], time / 4 - 200 - 700 * number)
        air += 0.2 * signal * np.exp(1j * rng.uniform(-0.1, 0.1) * time)
    flags = "--trial free --modulation gmsk --seconds 0.3 --record chips"
    receiver = start("receive", device("base", radios=2, like="rtlsdr"), flags)
    with Sink(settings(device("board", radios=2))) as sink:
        sink.write(air)
        rows = receiver.finish()
    sent = [printed["P"][size].hex() for size in sizes]
    assert [row["payload"] for row in rows] == sent
    assert [row["payload"] for row in decoded("chips.sigmf-meta")] == sent
