"""Files as other programs write them."""

import os
import struct
import threading
from contextlib import contextmanager, suppress

import numpy as np

_GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")


def parts_of(samples):
    """I and Q of each antenna in turn, as floats."""
    return np.ascontiguousarray(samples.T, np.complex64).view(np.float32).ravel()


def sample_bytes(samples, kind, order="<"):
    """`kind` is u8, i8, i16, i24, i32, i64, f32 or f64."""
    parts, bits = parts_of(samples).astype(float), int(kind[1:])
    if kind[0] != "f":
        parts = np.rint((parts + (kind[0] == "u")) * 2.0 ** (bits - 1))
    if bits == 24:
        wide = parts.astype(order + "i4").view(np.uint8).reshape(-1, 4)
        return (wide[:, :3] if order == "<" else wide[:, 1:]).tobytes()
    return parts.astype(f"{order}{kind[0]}{bits // 8}").tobytes()


def chunk(name, body, size=None, order="<"):
    stated = struct.pack(order + "I", len(body) if size is None else size)
    return name + stated + body + bytes(len(body) % 2)


def auxi(frequency):
    """As SDRangel's WavFileRecord lays it out."""
    date = struct.pack("<8H", 2024, 5, 1, 6, 7, 8, 9, 0)
    return chunk(b"auxi", 2 * date + struct.pack("<9I", frequency, *[0] * 8) + bytes(96))


def wav(
    samples, rate, kind="i16", mark=b"RIFF", extensible=False, before=b"", after=b"", size=None
):
    """The bytes of a WAV file. `before` and `after` surround the data; `size` misstates it."""
    order = ">" if mark == b"RIFX" else "<"
    data, bits, code = sample_bytes(samples, kind, order), int(kind[1:]), 3 if kind[0] == "f" else 1
    row = 2 * len(samples) * bits // 8
    fields = 0xFFFE if extensible else code, 2 * len(samples), int(rate), int(rate) * row, row, bits
    form = struct.pack(order + "HHIIHH", *fields)
    if extensible:
        form += struct.pack("<HHII", 22, bits, 0, code) + _GUID_TAIL
    size, body = len(data) if size is None else size, b"WAVE"
    if mark == b"RF64":
        body += chunk(b"ds64", struct.pack("<QQQI", 0, size, size // row, 0))
        size = 0xFFFFFFFF
    body += chunk(b"fmt ", form, order=order) + before + chunk(b"data", data, size, order) + after
    return chunk(mark, body, 0xFFFFFFFF if mark == b"RF64" else None, order)


@contextmanager
def fifos(paths, write):
    """Make FIFOs, and run `write(*files)` on their writing ends in a thread."""

    def serve():
        files = [open(path, "wb", buffering=0) for path in reversed(paths)][::-1]  # noqa: SIM115
        with suppress(BrokenPipeError):
            write(*files)
        for file in files:
            file.close()

    for path in paths:
        os.mkfifo(path)
    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    yield paths
    thread.join(30)


def fifo(path, data):
    """A FIFO that gives `data`."""
    return fifos([path], lambda file: file.write(data))
