"""The fields of the messages that a receiver publishes about each frame."""

import numpy as np
from gnuradio.ura.support.pdus import Pmt, field

from ura import Frame
from ura.air.frame_stream import FrameResult
from ura.files.messages import packet_text, printable, to_text
from ura.trial import TrialPayload


def report_of(result: FrameResult) -> dict[str, object]:
    """The fields of a message on `frames`, but for the running counts."""
    frame = result.frame
    report: dict[str, object] = {
        "frame": result.number,
        "status": result.status,
        "messages": len(result.payloads),
        "payloads": b"".join(result.payloads),
        "withheld": 0 if frame is None else frame.withheld,
        "overloaded": frame is not None and bool(frame.overloaded),
        "shared_chunks": frame is not None and bool(frame.shared_chunks),
        "decode_seconds": result.seconds,
    }
    if frame is None:
        return report | {"reason": result.reason}
    return report | {
        "noise_power": float(frame.noise_power),
        "snr_db": np.asarray(frame.snr_db, np.float32),
        "detected": np.array([len(slot.indices) for slot in frame.detections], np.int32),
    }


def details_of(frame: Frame) -> dict[str, object]:
    """What a message on `details` holds beyond the report. Matrices go row after row."""
    channels = [np.zeros((0, frame.channels.shape[1]), np.complex64)]
    indices = [np.zeros(0, np.intp)]
    return {
        "antennas": frame.channels.shape[1],
        "channels": frame.channels.astype(np.complex64),
        "detected_indices": np.concatenate(indices + [slot.indices for slot in frame.detections]),
        "detected_channels": np.vstack(channels + [slot.channels for slot in frame.detections]),
    }


def payloads_in(report: Pmt) -> list[bytes]:
    """Each message of a frame report."""
    count, packed = field(report, "messages"), bytes(field(report, "payloads"))
    size = len(packed) // max(count, 1)
    return [packed[row * size : (row + 1) * size] for row in range(count)]


def readable(payload: bytes) -> str:
    """Anyone's bytes as one harmless line: text in quotes, and anything unknown as hex."""
    if test := TrialPayload.parse(payload):
        return str(test)
    is_text = to_text(payload) or packet_text(payload) is not None
    return f'"{printable(payload)}"' if is_text else payload.hex()
