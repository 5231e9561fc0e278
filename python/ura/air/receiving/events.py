"""What the receiver gives, and the fields that every output shows of it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ura.air.faults import Fault
from ura.air.frame_stream import FrameResult
from ura.air.free.free_stream import Packet

Event = FrameResult | Packet | Fault


@dataclass(frozen=True)
class Finding(Fault):
    """A likely cause of finding nothing. Each output puts its own heading before these."""


class Message(NamedTuple):
    """One payload, and what was measured of it. The manual's table of fields gives the units."""

    payload: bytes
    fields: dict[str, Any]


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
            "channel": result.channel.astype(np.complex64),
        }
        return [Message(result.payload, fields | common)]
    if (frame := result.frame) is None:
        return []
    columns = {"snr_db": frame.snr_db.tolist(), "channel": frame.channels.astype(np.complex64)}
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
