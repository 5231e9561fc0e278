"""The settings of one point, and the trial that they describe."""

import json
import math
import tempfile
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ura import channels, limits
from ura.air import Waveform
from ura.air.simulated import Oscillator, Scene
from ura.air.simulated.impairments import Impairments
from ura.air.waveforms import FreeRunning
from ura.detection.registry import DETECTORS
from ura.errors import UraError
from ura.experiments.settings import (
    DEFAULTS,
    FADING,
    FIRST_MAX_DOUBT,
    MODEL,
    SCHEME,
    STACKED,
    STOPS,
    Settings,
    switch,
)
from ura.experiments.stages import GENIE
from ura.experiments.trial import PAYLOADS, BeaconTrial, FrameTrial, FreeTrial, StackedTrial, Trial
from ura.files import scheme_file, textfile
from ura.numerics.arrays import ComplexArray
from ura.parts.plugins import Plugin, digest
from ura.recordings import open_recording
from ura.recordings.stacking import Stacker
from ura.recordings.survey import Survey, is_recording, read_channels, survey_of
from ura.scheme import CODEBOOKS, AnyScheme, Scheme
from ura.stitching import STITCHERS

_UNSAID = [
    ("payloads", "random"),
    ("stitcher", "mixture"),
    ("max_doubt", FIRST_MAX_DOUBT),
    ("oscillator", None),
    ("neighbours", ()),
    ("modulation", "bpsk"),
]
"""What held before each could be set. Descriptions omit it, so that old journals resume."""


@dataclass(frozen=True)
class PointMaker:
    """Checks settings and turns them into points. It reads each large file once.

    Attributes:
        folder: Where the files lie that the settings name.
        first_defaults: Read the settings as gr-ura 0.1.0 did.
    """

    folder: Path
    plugins: Mapping[str, Plugin]
    first_defaults: bool = False
    measured: dict[Path, tuple[ComplexArray, str]] = field(default_factory=dict)
    surveys: dict[tuple[Path, ...], Survey] = field(default_factory=dict)

    def survey(self, *paths: Path) -> Survey:
        """That of these recordings."""
        if paths not in self.surveys:
            self.surveys[paths] = survey_of(paths, Path(tempfile.gettempdir()))
        return self.surveys[paths]

    def channels_in(self, path: Path) -> tuple[ComplexArray, str]:
        """The channels in a file, and their digest."""
        if path not in self.measured:
            places = is_recording(path) and self.survey(path).places
            vectors = places.vectors(path) if places else read_channels(path)
            self.measured[path] = vectors, digest(vectors.tobytes())
        return self.measured[path]

    def __call__(self, curve: str, settings: Settings) -> "Point":
        return Point(self, curve, settings)


class Point:
    """One trial, and how long to run it. Making one reads and checks each setting.

    Attributes:
        curve: Label of the curve that it belongs to.
        settings: One value for each key that the file sets.
        values: The same with every default that applies, and the sizes that follow from them.
        description: All that a frame's outcome depends on, as plain values.
        key: Names the point's frames in the journal, wherever it stands in the experiment.
        plugins: The user's own parts in it, by the setting that names each.
    """

    def __init__(self, maker: PointMaker, curve: str, settings: Settings) -> None:
        waveform = textfile.choice("waveform", settings.get("waveform", "none"), DEFAULTS)
        defaults = STACKED if "stack" in settings else DEFAULTS[waveform]
        for key in settings.keys() - defaults:
            if "stack" in settings:
                raise UraError(f"{key} does not go with stack, whose frames were recorded")
            takers = " or ".join(f'"{name}"' for name, keys in DEFAULTS.items() if key in keys)
            raise UraError(f'{key} is for waveform = {takers}, not "{waveform}"')
        self.curve, self.settings, self.values = curve, settings, defaults | settings
        self.description: Settings = {}
        self.plugins: dict[str, Plugin] = {}
        self._maker, self._seed = maker, self._whole("seed", 0, 2**63 - 1)
        make: Any = {"none": self._bare, "beacon": self._beacon, "free": self._free}[waveform]
        self.trial: FrameTrial | FreeTrial = self._stacked() if "stack" in settings else make()
        self.values["antennas"] = self.trial.antennas
        stops = (self._whole(key, 1, limits.MAX_SWEEP_FRAMES) for key in STOPS)
        self.max_frames, self.min_frames, self.min_errors = stops
        self.description |= {"antennas": self.trial.antennas, "seed": self._seed}
        self.description = _said(self.description.items())
        self.key = digest(json.dumps(self.description, sort_keys=True).encode())

    def _whole(self, key: str, low: int, high: int) -> int:
        return limits.whole_number(key, self.values[key], low, high)

    def _real(self, key: str, low: float = -math.inf, high: float = math.inf) -> float:
        return limits.real_number(key, self.values[key], low, high)

    def _bare(self) -> Trial:
        frame = self._frame()
        scheme = frame["scheme"]
        level = {key: self._real(key) for key in self._given("power_dbm", "snr_db")}
        if "ebn0_db" in self.settings:
            spreading_db = 10 * math.log10(scheme.frame_length / scheme.message_bits)
            level["snr_db"] = round(self._real("ebn0_db") - spreading_db, 9)
        model = self._model(level)
        own = self.plugins.get("model")
        antennas = self.settings.get("antennas", own.antennas if own else model.default_antennas)
        antennas = limits.check_antennas(antennas, scheme.frame_length)
        model.check(frame["users"], antennas)
        known = switch("known_users", self.values["known_users"])
        frame["receiver"]["users"] = frame["users"] if known else None
        speed = self._real("speed_kmh", 0, channels.MAX_SPEED_KMH)
        self.description |= {"speed_kmh": speed, "known_users": known}
        return Trial(**frame, antennas=antennas, model=model, speed_kmh=speed)

    def _beacon(self) -> BeaconTrial:
        frame, told = self._frame(), self._stored()[1]
        rate = self.settings.get("sample_rate", told.get("sample_rate", Waveform.sample_rate))
        self.values["sample_rate"] = rate
        scene, error = self._scene(self._real("sample_rate", 1)), self._real("frequency_error", 0)
        told |= {
            "sample_rate": rate,
            "radius": scene.radius,
            "max_frequency": max(error + scene.doppler, Waveform.max_frequency),
        }
        waveform = scheme_file.waveform_from_dict(frame["scheme"], told)
        antennas = limits.check_antennas(self.values["antennas"], waveform.frame_samples)
        air = Impairments(
            frequency=error, sample_bits=self._whole("sample_bits", 2, 24), scene=scene
        )
        self.description |= {"waveform": told, "air": asdict(air, dict_factory=_said)}
        return BeaconTrial(**frame, antennas=antennas, waveform=waveform, air=air)

    def _free(self) -> FreeTrial:
        waveform = FreeRunning(**self._given("sample_rate", "modulation"))
        self.values["sample_rate"] = waveform.sample_rate
        trial = FreeTrial(
            waveform,
            self._scene(waveform.sample_rate),
            self._real("load", 0.1, limits.MAX_USERS / 10),
            self._whole("antennas", 1, limits.MAX_FREE_ANTENNAS),
            # Scoring tells packets apart by their random payloads.
            self._whole("payload_bytes", 4, waveform.max_payload_bytes),
            switch("aloha", self.values["aloha"]),
            self._seed,
        )
        self.description |= asdict(trial, dict_factory=_said)
        return trial

    def _stacked(self) -> StackedTrial:
        survey = self._maker.survey(*self._files("stack"))
        stacker, frame = Stacker(survey), self._frame()
        users, scheme = frame["users"], replace(frame["scheme"], packets=False)
        if scheme != stacker.scheme or frame["codebook"] or frame["payloads"] != "random":
            raise UraError("a stack has the scheme and the payloads that were recorded")
        stacker.check(users)
        self.values["antennas"] = self.settings.get("antennas", survey.antennas)
        antennas, most = self._whole("antennas", 1, survey.antennas), stacker.snr_db_of(users)
        snr_db = self._real("snr_db") if "snr_db" in self.settings else math.inf
        if most < snr_db < math.inf:
            raise UraError(
                f"the noise of {users} frames adds up, so snr_db must be under {most:.1f}"
            )
        self.values["snr_db"] = min(snr_db, round(most, 2))
        singles = [(each.payload.hex(), each.place) for each in survey.singles]
        content = digest(json.dumps(singles).encode())
        self.description |= {"stack": content, "snr_db": self.values["snr_db"]}
        return StackedTrial(**frame, antennas=antennas, stacker=stacker, snr_db=snr_db)

    def _frame(self) -> Settings:
        """The fields of a `FrameTrial` for its senders and its receiver."""
        if self._maker.first_defaults and "max_doubt" not in self.settings:
            self.values["max_doubt"] = FIRST_MAX_DOUBT
        senders = {
            "users": self._whole("users", 1, limits.MAX_USERS),
            "payloads": textfile.choice("payloads", self.values["payloads"], PAYLOADS),
        }
        receiver: Settings = {
            "refine": switch("refine", self.values["refine"]),
            "max_doubt": self._real("max_doubt", 0, 1),
        }
        self.description |= senders | receiver
        for kind in DETECTORS, STITCHERS:
            receiver[kind.name], self.description[kind.name] = self._part(kind.name, [*kind, GENIE])
        scheme = self._scheme()
        if not isinstance(scheme, Scheme):
            # The tree code's receiver has no options, so it has no defaults for them.
            self.values |= dict.fromkeys(receiver.keys() - self.settings)
        codebook = self.plugins.get("codebook")
        return dict(senders, scheme=scheme, receiver=receiver, codebook=codebook, seed=self._seed)

    def _part(self, key: str, built_in: Collection[str]) -> tuple[Any, str]:
        """A built-in part's name or the user's own part, and what stands for it in descriptions."""
        fitting = {
            name: plugin
            for name, plugin in sorted(self._maker.plugins.items(), reverse=True)
            if key in self.settings and (plugin.antennas is None) != (key == "model")
            if name.lower() not in built_in or _is_the_users(plugin.value)
        }
        try:
            name = textfile.choice(key, self.values[key], [*fitting, *built_in])
        except UraError as error:
            raise UraError(f"{error} (--plugin FILE.py adds your own)") from None
        self.values[key] = name
        if not (plugin := fitting.get(name)):
            return name, name
        if self._maker.first_defaults and key == "detector":
            plugin = replace(plugin, digest=plugin.file_digest)
        self.plugins[key] = plugin
        return plugin.value, f"{name} {plugin.digest}"

    def _scheme(self) -> AnyScheme:
        stored, _ = self._stored()
        table = scheme_file.scheme_to_dict(stored) if stored else {}
        if stored or self._maker.first_defaults:
            table.setdefault("version", scheme_file.PLAIN_VERSION)
        table |= self._given(*SCHEME)
        if "codebook_seed" in self.settings:
            table["seed"] = self.settings["codebook_seed"]
        own = {}
        if "codebook" in self.settings:
            _, described = self._part("codebook", list(CODEBOOKS))
            if "codebook" in self.plugins:
                own, table["codebook"] = {"codebook": described}, Scheme.codebook
        if self._given("frame_length", "spectral_efficiency"):
            shape = scheme_file.scheme_from_dict(table | {"slot_length": 2})
            if "frame_length" in self.settings:
                table["slot_length"] = self._whole("frame_length", 2, 1 << 30) // shape.slots
            else:
                bits = self.values["users"] * shape.message_bits
                samples = bits / self._real("spectral_efficiency", 1e-6)
                table["slot_length"] = round(samples / shape.slots)
        scheme = scheme_file.scheme_from_dict(table)
        self.description["scheme"] = scheme_file.scheme_to_dict(scheme) | own
        sizes = (*SCHEME, "frame_length", "message_bits")
        self.values |= {
            key: getattr(scheme, key, None) for key in sizes if not self.values.get(key)
        }
        self.values["kind"] = "clustered" if isinstance(scheme, Scheme) else "tree"
        self.values["codebook_seed"] = scheme.seed
        return scheme

    def _stored(self) -> tuple[AnyScheme | None, Settings]:
        """The scheme and the waveform's settings in the scheme file or the recording, if any."""
        if not (key := next(iter(self._given("scheme", "stack")), None)):
            return None, {}
        if not is_recording(path := self._files(key)[0]) and key == "scheme":
            return scheme_file.load_with_waveform(path)
        with open_recording(path) as recording:
            air = recording.waveform
        told = scheme_file.waveform_to_dict(air) if isinstance(air, Waveform) else {}
        return recording.scheme, told

    def _model(self, level: Settings) -> channels.ChannelModel:
        """The channels, at the `snr_db` or `power_dbm` that `level` may hold."""
        given = level | {key: self._real(key) for key in self._given("rician_db", "spread_degrees")}
        given |= self._given("sites")
        if "channels" in self.settings:
            self.values["model"] = "measured"
            self._check_fields(given, ["snr_db"])
            vectors, content = self._maker.channels_in(self._files("channels")[0])
            self._note_model({"measured": content}, {"snr_db": given.get("snr_db", 0.0)})
            return channels.Measured(vectors, **given)
        if "model" not in self.settings:
            implied = "equal-power" if "snr_db" in given else "cell"
            self.values["model"] = "line-of-sight" if "rician_db" in given else implied
        model, name = self._part("model", list(channels.MODELS))
        if "model" in self.plugins:
            self._check_fields(given, ["snr_db", "power_dbm"])
            for key in given if model else ():
                model = channels.at_level(model, key, given[key])
        else:
            usual = channels.MODELS.find(name)
            self._check_fields(given, vars(usual))
            model = type(usual)(**given)
            name, given = type(model).__name__, vars(model)
        self._note_model({"model": name}, given)
        return model or channels.EqualPower()  # A point whose plug-in is absent is never run.

    def _note_model(self, identity: Settings, fields: Settings) -> None:
        self.description["channel"] = identity | fields
        self.values |= fields | self._given(*MODEL)

    def _check_fields(self, given: Settings, fields: Collection[str]) -> None:
        for key in given.keys() - set(fields):
            taken = ", ".join(each for each in MODEL if each in fields)
            raise UraError(f'the model "{self.values["model"]}" has no {key}; it takes {taken}')

    def _scene(self, sample_rate: float) -> Scene:
        # The scene gives each device its level, so the model's is 0 dB.
        model = self._model({"snr_db": 0.0}) if self._given(*FADING) else None
        lowest, spread = self._real("snr_db"), self._real("snr_spread_db", 0)
        if "power_dbm" in self.settings:
            if spread or not self.values["radius"]:
                raise UraError(
                    "power_dbm sets each SNR by the distance: give radius, and no snr_spread_db"
                )
            self.values |= {"snr_db": None, "snr_spread_db": None}
        given = self._given("profile", "radius", "doppler", "power_dbm", "oscillator", "neighbours")
        scene = Scene((lowest, lowest + spread), model=model, **given)
        oscillator = scene.oscillator
        if "pull" in self.settings:
            self.values["oscillator"] = self.values["oscillator"] if oscillator else "typical"
            oscillator = replace(oscillator or Oscillator(), pull=self.settings["pull"])
        changes = self._given("neighbour_snr_db", "neighbour_duty")
        if changes and "neighbours" not in self.settings:
            raise UraError(f'{min(changes)} needs neighbours, such as neighbours = "lora"')
        changes = {key.removeprefix("neighbour_"): value for key, value in changes.items()}
        neighbours = [replace(neighbour, **changes) for neighbour in scene.neighbours]
        for neighbour in neighbours:
            neighbour.room(sample_rate)
        if len(neighbours) == 1:
            self.values |= {"neighbour_snr_db": neighbour.snr_db, "neighbour_duty": neighbour.duty}
        return replace(scene, oscillator=oscillator, neighbours=neighbours)

    def _given(self, *keys: str) -> Settings:
        return {key: self.settings[key] for key in keys if key in self.settings}

    def _files(self, key: str) -> list[Path]:
        """The file that a setting names. A stack may name several."""
        given = self.settings[key]
        names = given if key == "stack" and isinstance(given, list) and given else [given]
        if not all(isinstance(name, str) and "\0" not in name for name in names):
            raise UraError(f"{key} must be the name of a file, not {given!r:.60}")
        return [self._maker.folder / name for name in names]


def _is_the_users(part: object) -> bool:
    """Not merely remembered, nor imported from this library."""
    return part is not None and not getattr(part, "__module__", "").startswith("ura.")


def _said(pairs: Iterable[tuple[str, Any]]) -> Settings:
    """What a description holds of these. A scene's channel model is described apart."""
    return dict(pair for pair in pairs if pair not in _UNSAID and pair[0] != "model")
