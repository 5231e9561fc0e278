"""The settings that an experiment may give, and their defaults."""

from itertools import chain
from typing import Any

from ura.decoder import MAX_DOUBT
from ura.errors import UraError

Settings = dict[str, Any]

ALTERNATIVES = (
    ("slot_length", "frame_length", "spectral_efficiency"),
    ("power_dbm", "snr_db", "ebn0_db"),
    ("rician_db", "channels"),
    ("model", "channels"),
)
"""Each of these groups sets one thing in different ways."""
STOPS = {"max_frames": 100, "min_frames": 5, "min_errors": 100}
SCHEME = ("kind", "slots", "slot_bits", "slot_length", "codebook", "parity", "scramble")
MODEL = ("power_dbm", "snr_db", "rician_db", "spread_degrees", "sites")
"""Fields of the built-in channel models."""
FADING = ("model", "channels", "rician_db", "spread_degrees")
"""These also go with a waveform, whose scene sets the levels."""
FILES = ("scheme", "channels", "stack")
"""Their values are names of files, so their letter case counts."""
FIRST_MAX_DOUBT = 0.5
"""gr-ura 0.1.0 kept back no message that was likelier right than wrong."""

_FRAME: Settings = {
    **dict.fromkeys((*SCHEME, *ALTERNATIVES[0], "scheme", "codebook_seed")),
    "users": 150,
    "antennas": 32,
    "payloads": "random",
    "detector": "hygamp",
    "stitcher": "mixture",
    "refine": True,
    "max_doubt": MAX_DOUBT,
}
_AIR: Settings = {
    **dict.fromkeys(("power_dbm", "sample_rate", "pull", "neighbour_snr_db", "neighbour_duty")),
    **dict.fromkeys(FADING),
    "snr_db": 0,
    "snr_spread_db": 0,
    "radius": 0,
    "profile": "flat",
    "doppler": 0,
    "oscillator": "ideal",
    "neighbours": "none",
}
_EVERY: Settings = {"waveform": "none", "seed": 0, **STOPS}
DEFAULTS: dict[str, Settings] = {
    "none": {
        **_FRAME,
        **dict.fromkeys(("model", "channels", *MODEL, "ebn0_db")),
        "speed_kmh": 0,
        "known_users": False,
        **_EVERY,
    },
    "beacon": {**_FRAME, **_AIR, "frequency_error": 20, "sample_bits": 16, **_EVERY},
    "free": {
        **_AIR,
        "antennas": 4,
        "load": 1,
        "payload_bytes": 12,
        "aloha": False,
        "modulation": "bpsk",
        **_EVERY,
    },
}
"""The settings that each waveform takes. None stands for a default that other settings decide."""
STACKED: Settings = {**_FRAME, "stack": None, "snr_db": None, **_EVERY}
"""Likewise for a stack, whose recordings decide the waveform and the air."""
_FIRST = (*SCHEME, *sum(ALTERNATIVES, ()), "codebook_seed", "users", "antennas", "speed_kmh")
KEYS = tuple(dict.fromkeys(chain(_FIRST, *DEFAULTS.values(), STACKED)))


def switch(name: str, value: object) -> bool:
    """Return `value`, or refuse it if it is not true or false."""
    if not isinstance(value, bool):
        raise UraError(f"{name} must be true or false, without quotes, not {value!r:.60}")
    return value
