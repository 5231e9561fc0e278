"""The sizes past which gr-ura refuses to work, and the checks that apply them."""

import math
import numbers

from ura.errors import UraError

MAX_SLOT_BITS = 22
MAX_SLOTS = 64
MAX_SLOT_LENGTH = 16_384
MAX_ANTENNAS = 1_024
MAX_USERS = 10_000
MAX_THREADS = 4_096
MAX_FRAME_SAMPLES = 1 << 26
"""Antennas times frame length: 512 MB of complex64."""
MAX_METADATA_BYTES = 64 << 20
MAX_ARCHIVE_MEMBERS = 8 * MAX_ANTENNAS
MAX_SAMPLE_INDEX = 2**63 - 1
MAX_HERTZ = 1e12
"""SigMF's bounds on sample indices, and on sample rates and frequencies."""
MAX_WORKERS = 1024
MAX_QUEUE_FRAMES = 1024
MAX_TOML_BYTES = 1 << 20
MAX_LOADED_VALUES = 1 << 27
"""For the formats that can only be read whole: .npz, and .mat before version 7.3."""
MAX_SWEEP_FRAMES = 10**9
MAX_SWEEP_POINTS = 10_000
MAX_PLOT_PANELS = 6
MAX_HISTOGRAM_COEFFICIENTS = 50_000_000
MAX_COVARIANCE_SLOT_LENGTH = 4096
"""Σ is a square of this side, and the descent holds a few of its size."""
MAX_DISPLAY_HISTORY = 100_000
MAX_QUEUE_MESSAGES = 1 << 24
MAX_PENDING_FRAMES = 16_384
"""Frames that may be sent and not yet reported: far more than the buffers between can hold."""

MAX_PACKET_BYTES = 4_096
MAX_OPEN_BYTES = 48 << 20
"""What a joiner keeps of incomplete packets: over one of the longest from each of `MAX_USERS`."""
MAX_BURST_BYTES = 255
MAX_FREE_ANTENNAS = 64
MAX_HEADER_BYTES = 1 << 20
"""One header of a WAV file or of a File Meta Sink's."""
MAX_HEADER_CHUNKS = 1_024
MAX_KRAKEN_FRAME_BYTES = 256 << 20
MAX_KRAKEN_CHANNELS = 32
MAX_SEGMENTS = 1 << 20
"""Stretches of one file that have a header each."""
MAX_JOINED_FILES = 10_000
MAX_HELD_SAMPLES = 1 << 23
"""Channels times samples that are held back while a channel's lag is looked for."""
MAX_DELAY_SYMBOLS = 64
"""The round trip of a waveform's radius. It may not pass a quarter of a slot either."""
MAX_PORT_BACKLOG = 1 << 16
"""Messages that may wait at a port. GNU Radio's own queues have no bound."""
MAX_BAD_PORT_BACKLOG = 1 << 14
"""The same behind a bad message. A block cannot stop until it has read them all."""
MAX_WARNINGS = 100
"""Different warnings that one block logs."""
MAX_SIMULATED_BURSTS = 1000
"""Bursts on the air at once, on average. No receiver separates more, and each costs time."""
MAX_RADIO_QUEUE_SAMPLES = 1 << 24
"""Four times the deepest queue of any driver. Only a simulated radio seems to take more."""
MAX_RADIO_BUFFER = 1 << 20
"""Samples in one of a driver's buffers: if it does not say, and the most that is believed."""
MAX_INPUT_LINE = 1 << 13
"""Characters kept of a line that does not end. Many more than the longest payload in hex."""
MAX_SIMULATED_RADIUS = 1e6
"""Metres."""
MAX_RATE_RATIO = 4_096
"""A radio's or a file's sample rate over the waveform's."""


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it if it is no whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise UraError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise UraError(f"{name} must be from {low} to {high}, not {value}")
    return int(value)


def real_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float, or refuse it if it is no finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise UraError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        raise UraError(f"{name} must be from {low:g} to {high:g}, not {float(value):g}")
    return float(value)


def check_seed(seed: object) -> int | None:
    """Return a seed or None, or refuse it."""
    return None if seed is None else whole_number("seed", seed, 0, 2**63 - 1)


def check_antennas(antennas: object, frame_length: int) -> int:
    """Return the antenna count, or refuse it if a frame that wide is past the limits."""
    count = whole_number("antennas", antennas, 1, MAX_ANTENNAS)
    if count * frame_length > MAX_FRAME_SAMPLES:
        raise UraError(
            f"{count} antennas of {frame_length} samples are past the limit of "
            f"{MAX_FRAME_SAMPLES} samples a frame"
        )
    return count
