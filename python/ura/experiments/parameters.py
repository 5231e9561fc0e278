"""The settings of one point, and the trial that they describe."""

import dataclasses
import hashlib
import inspect
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ura import channels, limits
from ura.air import Waveform
from ura.air.simulated import Oscillator, Scene
from ura.air.simulated.impairments import Impairments
from ura.air.waveforms import FreeRunning
from ura.detection import Detector
from ura.detection.registry import DETECTORS
from ura.errors import UraError
from ura.experiments.air_trials import BeaconTrial, FreeTrial
from ura.experiments.trial import PAYLOADS, Trial
from ura.files import textfile
from ura.files.scheme_file import scheme_from_dict, scheme_to_dict, waveform_from_dict
from ura.numerics.arrays import ComplexArray
from ura.scheme import AnyScheme

Settings = dict[str, Any]

# Each of these groups sets one thing in different ways.
ALTERNATIVES = (
    ("slot_length", "frame_length", "spectral_efficiency"),
    ("power_dbm", "snr_db", "ebn0_db"),
    ("rician_db", "channels"),
)
STOPS = ("max_frames", "min_frames", "min_errors")
_SCHEME = ("kind", "slots", "slot_bits", "slot_length", "codebook", "parity", "scramble")
_FRAME = (*_SCHEME, *ALTERNATIVES[0], "codebook_seed", "users", "payloads", "detector", "refine")
_SCENE = ("snr_db", "snr_spread_db", "power_dbm", "radius", "profile", "doppler", "sample_rate")
_BAND = ("oscillator", "pull", "neighbours", "neighbour_snr_db", "neighbour_duty")
_EVERY = ("waveform", "antennas", "seed", *STOPS)
_KEYS_OF = {
    "none": (*_FRAME, *ALTERNATIVES[1], *ALTERNATIVES[2], "speed_kmh", "known_users"),
    "beacon": (*_FRAME, *_SCENE, *_BAND, "frequency_error", "sample_bits"),
    "free": (*_SCENE, *_BAND, "load", "payload_bytes", "aloha", "modulation"),
}
"""The settings that each waveform takes, beside those of every one."""
_FIRST = (*_SCHEME, *sum(ALTERNATIVES, ()), "codebook_seed", "users", "antennas", "speed_kmh")
KEYS = tuple(dict.fromkeys((*_FIRST, *sum(_KEYS_OF.values(), ()), *_EVERY)))

Description = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Point:
    """One trial, and how long to run it.

    Attributes:
        curve: Label of the curve that it belongs to.
        settings: One value for each key that the file sets.
        description: All that a frame's outcome depends on, as plain values.
    """

    curve: str
    settings: Settings
    trial: Trial | BeaconTrial | FreeTrial
    description: Description
    max_frames: int
    min_frames: int
    min_errors: int

    @cached_property
    def key(self) -> str:
        """Names the point's frames in the journal, wherever it stands in the experiment."""
        return _digest(json.dumps(self.description, sort_keys=True).encode())


class PointMaker:
    """Checks settings and turns them into points. It reads each file of channels once."""

    def __init__(self, folder: Path, detectors: Mapping[str, Detector]) -> None:
        self._folder = folder
        self._detectors = dict(detectors)
        self._measured: dict[str, tuple[ComplexArray, str]] = {}

    def __call__(self, curve: str, settings: Settings) -> Point:
        waveform = textfile.choice("waveform", settings.get("waveform", "none"), _KEYS_OF)
        for key in settings.keys() - {*_KEYS_OF[waveform], *_EVERY}:
            takers = " or ".join(f'"{name}"' for name, keys in _KEYS_OF.items() if key in keys)
            raise UraError(f'{key} is for waveform = {takers}, not "{waveform}"')
        seed = limits.whole_number("seed", settings.get("seed", 0), 0, 2**63 - 1)
        make: Any = {"none": self._plain, "beacon": self._beacon, "free": _free}[waveform]
        trial, description = make(settings, seed)
        stops = (
            limits.whole_number(key, settings.get(key, default), 1, limits.MAX_SWEEP_FRAMES)
            for key, default in zip(STOPS, (100, 5, 100), strict=True)
        )
        return Point(curve, settings, trial, description | {"seed": seed}, *stops)

    def _plain(self, settings: Settings, seed: int) -> tuple[Trial, Description]:
        scheme, frame, described = self._frame(settings)
        model, channel = self._model(settings, scheme)
        antennas = settings.get("antennas", model.default_antennas)
        antennas = limits.check_antennas(antennas, scheme.frame_length)
        model.check(frame["users"], antennas)
        speed = settings.get("speed_kmh", 0)
        plain: dict[str, Any] = {
            "antennas": antennas,
            "speed_kmh": limits.real_number("speed_kmh", speed, 0, channels.MAX_SPEED_KMH),
            "known_users": switch("known_users", settings.get("known_users", False)),
        }
        trial = Trial(scheme, model, seed=seed, **frame, **plain)
        return trial, described | plain | {"channel": channel}

    def _beacon(self, settings: Settings, seed: int) -> tuple[BeaconTrial, Description]:
        scheme, frame, described = self._frame(settings)
        rate = limits.real_number(
            "sample_rate", settings.get("sample_rate", Waveform.sample_rate), 1
        )
        scene = _scene(settings, rate)
        error = limits.real_number("frequency_error", settings.get("frequency_error", 20), 0)
        bits = limits.whole_number("sample_bits", settings.get("sample_bits", 16), 2, 24)
        told = {
            "sample_rate": settings.get("sample_rate", Waveform.sample_rate),
            "radius": scene.radius,
            "max_frequency": max(error + scene.doppler, Waveform.max_frequency),
        }
        waveform = waveform_from_dict(scheme, told)
        antennas = limits.check_antennas(settings.get("antennas", 32), waveform.frame_samples)
        model = Impairments(frequency=error, sample_bits=bits, scene=scene)
        trial = BeaconTrial(waveform, model, antennas=antennas, seed=seed, **frame)
        air = {"waveform": told, "air": _describe(model), "antennas": antennas}
        return trial, described | air

    def _frame(self, settings: Settings) -> tuple[AnyScheme, dict[str, Any], Description]:
        """The scheme, the trial's fields for senders and receiver, and their description."""
        users = limits.whole_number("users", settings.get("users", 150), 1, limits.MAX_USERS)
        scheme = _scheme(settings, users)
        names = [*DETECTORS, *self._detectors]
        name = textfile.choice("detector", settings.get("detector", "hygamp"), names)
        own = self._detectors.get(name)
        payloads = textfile.choice("payloads", settings.get("payloads", PAYLOADS[0]), PAYLOADS)
        fields = {"users": users, "refine": switch("refine", settings.get("refine", True))}
        described = fields | {
            "scheme": scheme_to_dict(scheme),
            "detector": name if own is None else f"{name} {_fingerprint(own)}",
            # Left out where it is the default, so that the journals of version 1 still resume.
            **({} if payloads == PAYLOADS[0] else {"payloads": payloads}),
        }
        return scheme, fields | {"detector": own or name, "payloads": payloads}, described

    def _model(
        self, settings: Settings, scheme: AnyScheme
    ) -> tuple[channels.ChannelModel, dict[str, Any]]:
        snr_db = limits.real_number("snr_db", settings.get("snr_db", 0))
        if "ebn0_db" in settings:
            spreading_db = 10 * math.log10(scheme.frame_length / scheme.message_bits)
            snr_db = round(limits.real_number("ebn0_db", settings["ebn0_db"]) - spreading_db, 9)
        if "power_dbm" in settings and settings.keys() & {"channels", "rician_db"}:
            raise UraError("power_dbm is for the cell; other channels take snr_db or ebn0_db")
        if "channels" in settings:
            vectors, digest = self._load(settings["channels"])
            return channels.Measured(vectors, snr_db), {"measured": digest, "snr_db": snr_db}
        model: Any
        if "rician_db" in settings:
            rician_db = limits.real_number("rician_db", settings["rician_db"])
            model = channels.LineOfSight(snr_db, rician_db)
        elif settings.keys() & {"snr_db", "ebn0_db"}:
            model = channels.EqualPower(snr_db)
        else:
            model = channels.Cell(limits.real_number("power_dbm", settings.get("power_dbm", 20)))
        return model, {"model": type(model).__name__, **dataclasses.asdict(model)}

    def _load(self, name: object) -> tuple[ComplexArray, str]:
        if not isinstance(name, str) or "\0" in name:
            raise UraError(f"channels must be the name of a file, not {name!r:.60}")
        if name not in self._measured:
            try:
                vectors = channels.load_channels(self._folder / name)
            except OSError as error:
                raise UraError(f"cannot read {name}: {error.strerror}") from None
            self._measured[name] = vectors, _digest(vectors.tobytes())
        return self._measured[name]


def switch(name: str, value: object) -> bool:
    """Return `value`, or refuse it if it is not true or false."""
    if not isinstance(value, bool):
        raise UraError(f"{name} must be true or false, without quotes, not {value!r:.60}")
    return value


def _free(settings: Settings, seed: int) -> tuple[FreeTrial, Description]:
    waveform = FreeRunning(
        **{k: settings[k] for k in ("sample_rate", "modulation") if k in settings}
    )
    antennas, size = settings.get("antennas", 4), settings.get("payload_bytes", 12)
    trial = FreeTrial(
        waveform,
        _scene(settings, waveform.sample_rate),
        limits.real_number("load", settings.get("load", 1), 0.1, limits.MAX_USERS / 10),
        limits.whole_number("antennas", antennas, 1, limits.MAX_FREE_ANTENNAS),
        # Scoring tells packets apart by their random payloads.
        limits.whole_number("payload_bytes", size, 4, waveform.max_payload_bytes),
        switch("aloha", settings.get("aloha", False)),
        seed,
    )
    return trial, _describe(trial)


def _describe(value: Any) -> Description:
    """A dataclass as plain values. Older journals resume, as they lack only what is left out."""
    unset = [("oscillator", None), ("neighbours", ()), ("modulation", "bpsk"), ("model", None)]
    return dataclasses.asdict(
        value, dict_factory=lambda pairs: dict(pair for pair in pairs if pair not in unset)
    )


def _scene(settings: Settings, sample_rate: float) -> Scene:
    lowest = limits.real_number("snr_db", settings.get("snr_db", 0))
    spread = limits.real_number("snr_spread_db", settings.get("snr_spread_db", 0), 0)
    if "power_dbm" in settings and (spread or not settings.get("radius")):
        raise UraError("power_dbm sets each SNR by the distance: give radius, and no snr_spread_db")
    given = {
        key: settings[key]
        for key in ("profile", "radius", "doppler", "power_dbm", "oscillator", "neighbours")
        if key in settings
    }
    scene = Scene((lowest, lowest + spread), **given)
    oscillator = scene.oscillator
    if "pull" in settings:
        oscillator = dataclasses.replace(oscillator or Oscillator(), pull=settings["pull"])
    changes = {
        k: settings[f"neighbour_{k}"] for k in ("snr_db", "duty") if f"neighbour_{k}" in settings
    }
    if changes and "neighbours" not in settings:
        raise UraError(f'neighbour_{min(changes)} needs neighbours, such as neighbours = "lora"')
    neighbours = [dataclasses.replace(neighbour, **changes) for neighbour in scene.neighbours]
    for neighbour in neighbours:
        neighbour.room(sample_rate)
    return dataclasses.replace(scene, oscillator=oscillator, neighbours=neighbours)


def _scheme(settings: Settings, users: int) -> AnyScheme:
    table = {key: settings[key] for key in _SCHEME if key in settings}
    table["seed"] = settings.get("codebook_seed", 0)
    if settings.keys() & {"frame_length", "spectral_efficiency"}:
        shape = scheme_from_dict(table | {"slot_length": 2})
        if "frame_length" in settings:
            samples = limits.whole_number("frame_length", settings["frame_length"], 2, 1 << 30)
            table["slot_length"] = samples // shape.slots
        else:
            rate = limits.real_number("spectral_efficiency", settings["spectral_efficiency"], 1e-6)
            table["slot_length"] = round(users * shape.message_bits / rate / shape.slots)
    return scheme_from_dict(table, version=2)


def _fingerprint(detector: Detector) -> str:
    """Changes when the detector's source file does, so that stale frames are not resumed."""
    try:
        return _digest(Path(inspect.getfile(detector)).read_bytes())
    except (TypeError, OSError):
        return "of unknown source"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
