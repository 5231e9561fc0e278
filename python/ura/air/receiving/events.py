"""What the receiver gives, and the fields that every output shows of it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ura.air.beacon.echoes import ECHOES
from ura.air.diagnosis import Names
from ura.air.faults import Fault
from ura.air.frame_stream import ENDED, FrameResult
from ura.air.free import Packet
from ura.trial import AntennaArray

Event = FrameResult | Packet | Fault

NO_MESSAGE = Fault(
    "no message", "beacons but no message: check the senders, and that they have this scheme"
)
WORKER_DIED = Fault(
    "worker",
    "a worker process died or froze, and its work is redone: if memory ran out, use fewer threads",
)
_SAME_BAND = 0.01  # This far off, each wavelength between two cables' lengths turns by 3.6 degrees.


class Explanation(Fault):
    """A likely cause of finding nothing. Each output puts its own heading before these."""


class Message(NamedTuple):
    """One payload, and what was measured of it. The manual's table of fields gives the units."""

    payload: bytes
    fields: dict[str, Any]


def faults_of(result: FrameResult, names: Names) -> Iterator[Fault]:
    """Why a frame gave no messages, or not all."""
    frame, name = result.frame, f"frame {result.number}"
    if result.cause == ENDED:
        yield Fault(ENDED, f"{result.reason}, which is not decoded")
    elif frame is None:
        yield Fault(result.cause, f"{name} {result.status}: {result.reason}")
    elif frame.shared_chunks:
        text = f"{name} lost messages because users share chunks: {names.scramble} at both ends"
        yield Fault("shared chunks", text)
    elif frame.overloaded and ECHOES not in frame.warnings:
        yield Fault("overloaded", f"{name} is overloaded: too many users for the scheme")
    if frame is not None and frame.withheld:
        text = (
            f"{name} has messages that may be wrong, and they are withheld: its senders are weak, "
            "crowded or distorted. To see more of them, set max_doubt=0.5 (--max-doubt 0.5)"
        )
        yield Fault("withheld", text)


def messages_of(result: FrameResult | Packet, signal: Any) -> list[Message]:
    """The messages of a frame, or a packet's one, as received with this waveform or scheme."""
    common: dict[str, Any] = {} if result.utc is None else {"utc": result.utc}
    if isinstance(result, Packet):
        fields = {
            "start": int(result.start),
            "time": result.start / signal.sample_rate,
            "duration": signal.air_samples(len(result.payload)) / signal.sample_rate,
            "frequency_offset": float(result.frequency_offset),
            "snr_db": float(result.snr_db),
            "nonce": result.nonce,
            "channel": result.channel.astype(np.complex64),
        }
        return [Message(result.payload, fields | common)]
    if (frame := result.frame) is None:
        return []
    columns = {"snr_db": frame.snr_db.tolist(), "channel": frame.channels.astype(np.complex64)}
    if not np.isnan(frame.doubts).any():
        columns["doubt"] = frame.doubts.tolist()
    if result.beacon is not None:
        common |= {"time": result.start / signal.sample_rate, **result.beacon}
        columns |= {
            "timing_offset": (frame.timing_offsets * signal.samples_per_symbol).tolist(),
            "frequency_offset": (frame.frequency_offsets * signal.symbol_rate).tolist(),
            "delay": frame.delays.tolist(),
            "distance": frame.distances.tolist(),
        }
    return [
        Message(payload, {"frame": result.number, **dict(zip(columns, row)), **common})
        for payload, *row in zip(frame.payloads, *columns.values())
    ]


def add_bearings(
    messages: Sequence[Message], array: AntennaArray | None, frequency: float | None
) -> list[Fault]:
    """Add `bearing` and `bearing_fit` to their fields. With no carrier, the array's own serves."""
    if array is None or not messages:
        return []
    channels = np.nan_to_num([message.fields["channel"] for message in messages])
    for message, bearing, fit in zip(messages, *array.find(channels, frequency)):
        if math.isfinite(bearing):
            message.fields.update(bearing=float(bearing), bearing_fit=float(fit))
    own = array.frequency
    if array.gains is None or not (frequency and own) or abs(frequency / own - 1) < _SAME_BAND:
        return []
    text = f"the array was calibrated at {own / 1e6:g} MHz, so bearings at {frequency / 1e6:g} MHz"
    return [Fault("calibration", f"{text} may be off: calibrate it again")]
