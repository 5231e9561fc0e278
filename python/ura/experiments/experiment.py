"""Experiment files: settings, where a list makes a grid, and curves that override them."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Annotated, Any

import msgspec

from ura import limits
from ura.errors import UraError, about
from ura.experiments.parameters import Point, PointMaker
from ura.experiments.settings import ALTERNATIVES, FILES, KEYS, STOPS, Settings
from ura.experiments.stages import NMSE, STAGE_MEASURES
from ura.files import textfile
from ura.parts.plugins import Plugin

VERSION = 1
MEASURES = ("pe", "errors", *STAGE_MEASURES, "channels")
_MEASURES_OF = {
    "none": MEASURES,
    "beacon": set(MEASURES) - {NMSE, "channels"},
    "free": ("pe", "errors"),
}
_QUICK = {"max_frames": 2}
_LISTS = ("measure", "curve", "published")  # Where one alone may stand for a list of one.

_Text = Annotated[str, msgspec.Meta(max_length=200)]
_Numbers = list[Annotated[float, msgspec.Meta(ge=-1e300, le=1e300)]]


class Published(msgspec.Struct, forbid_unknown_fields=True):
    """A curve from elsewhere, drawn beside the measured ones."""

    x: _Numbers
    y: _Numbers
    label: _Text = "published"

    def __post_init__(self) -> None:
        if len(self.x) != len(self.y):
            raise UraError("x and y must be of the same length")


@dataclass(eq=False, kw_only=True)
class _Top:
    """The keys that stand only at the top of a file. docs/experiments.md describes them."""

    title: _Text
    measure: Annotated[list[str], msgspec.Meta(min_length=1)]
    version: float = VERSION
    x: str = ""
    panels: str = ""
    plot_time: bool = False
    converse: bool = False
    target: Annotated[float, msgspec.Meta(ge=1e-9, le=0.999)] | None = None
    step_db: Annotated[float, msgspec.Meta(ge=0.001, le=10)] = 0.25
    published: list[Published] = field(default_factory=list)
    curve: list[Settings] = field(default_factory=list)
    quick: Settings = field(default_factory=dict)


_TOP = [each.name for each in fields(_Top)]


@dataclass(eq=False, kw_only=True)
class Experiment(_Top):
    """A file's points, with what stands at its top. Making one checks that the two fit."""

    name: str
    points: list[Point]
    make_point: PointMaker

    def __post_init__(self) -> None:
        points = self.points
        if len({point.settings.get("waveform") == "free" for point in points}) > 1:
            raise UraError('waveform = "free" needs a file of its own: its results have no slots')
        self._check_measure()
        searched = {"ebn0_db"} if self.target else set()
        self.varied = [k for k in KEYS if k not in {*STOPS, *searched} and _varies(k, points)]
        shared = [key for key in self.varied if all(key in point.settings for point in points)]
        self.x = self._axis("x", self.x) or max(shared, key=self._values_of, default="curve")
        self.panels = self._axis("panels", self.panels)
        if self.panels and self._values_of(self.panels) > (most := limits.MAX_PLOT_PANELS):
            raise UraError(f"panels is {self.panels!r}, which has more than {most} values")
        against_level = self.x == "ebn0_db" and {"pe", "errors"} & {*self.measure}
        if self.converse and not (self.target or against_level):
            raise UraError('converse needs a target, or a plot of pe or errors with x = "ebn0_db"')
        if self.converse and any(point.values.get("model") != "equal-power" for point in points):
            raise UraError('converse holds only for model = "equal-power"')

    @property
    def axes(self) -> list[str]:
        """The settings that tell the points of a curve apart."""
        keys = dict.fromkeys([*self.varied, self.x, self.panels])
        return [key for key in keys if key and key != "curve"]

    def with_first_defaults(self) -> "Experiment":
        """The same file as gr-ura 0.1.0 read it, for a sweep that was begun with that."""
        maker = replace(self.make_point, first_defaults=True)
        points = [maker(point.curve, point.settings) for point in self.points]
        return replace(self, points=points, make_point=maker)

    def _check_measure(self) -> None:
        self.measure = list({textfile.choice("measure", m, MEASURES): 0 for m in self.measure})
        for waveform in {point.values["waveform"] for point in self.points}:
            for name in set(self.measure).difference(_MEASURES_OF[waveform]):
                raise UraError(f'measure = "{name}" is not to be had with waveform = "{waveform}"')
        if "channels" in self.measure and len(self.points) * len(self.measure) > 1:
            raise UraError('measure = "channels" takes one value for each setting, and one curve')
        if self.target and self.measure not in (["pe"], ["errors"]):
            raise UraError('a search for a target takes one measure, "pe" or "errors"')
        if self.target and any("ebn0_db" not in point.settings for point in self.points):
            raise UraError("a search for a target needs ebn0_db, the level at which it starts")

    def _axis(self, name: str, given: str) -> str:
        if given in ("", "curve"):
            return ""
        key = textfile.choice(f"setting for {name}:", re.sub("[- ]", "_", given.strip()), KEYS)
        if any(key not in point.settings for point in self.points):
            raise UraError(f"{name} is {key!r}, so every curve needs that setting")
        return key

    def _values_of(self, key: str) -> int:
        return len({repr(point.settings[key]) for point in self.points})


def name_of(path: textfile.PathLike, quick: bool) -> str:
    """What the experiment in a file is called."""
    return Path(path).stem + ("-quick" if quick else "")


def load_experiment(
    path: textfile.PathLike,
    quick: bool = False,
    max_frames: int | None = None,
    plugins: Iterable[Plugin] = (),
) -> Experiment:
    """Read an experiment file, and check every point before any is run.

    Args:
        quick: Apply the file's `[quick]` table, and stop each point at two frames.
        max_frames: Replaces the file's frame limits.
        plugins: Your own parts, from `load_plugins`. Of two with one name, the later counts. An
            experiment file never imports code.
    """
    table = textfile.read_toml(path)
    if not table:
        raise UraError(f"{path} is empty; an experiment holds lines such as 'users = [50, 100]'")
    textfile.check_keys(table, (*_TOP, *KEYS), str(path))
    maker = PointMaker(Path(path).parent, {plugin.name: plugin for plugin in plugins})
    with about(path):
        top = _top({"title": Path(path).stem, "measure": "pe"} | table)
        last = _QUICK | _layer(top.quick, "[quick]")
        if quick:
            top.title, top.published = f"{top.title} (quick mode)", []
        last = (last if quick else {}) | ({} if max_frames is None else {"max_frames": max_frames})
        common = _layer({key: value for key, value in table.items() if key in KEYS}, "the top")
        points = list({(p.curve, p.key): p for p in _grid(common, top.curve, last, maker)}.values())
        return Experiment(**vars(top), name=name_of(path, quick), points=points, make_point=maker)


def _top(table: dict[str, Any]) -> _Top:
    if table.get("version", VERSION) != VERSION:
        raise UraError(f"version must be the number {VERSION}, not {table['version']!r:.20}")
    table |= {key: [table[key]] for key in _LISTS if not isinstance(table.get(key, []), list)}
    try:
        return msgspec.convert(table, _Top)
    except msgspec.ValidationError as error:
        raise UraError(re.sub(r"(.*) - at `\$\.(.*)`", r"\2: \1", str(error))) from None


def _grid(
    common: Settings, curves: list[Settings], last: Settings, maker: PointMaker
) -> Iterator[Point]:
    count = 0
    for number, curve in enumerate(curves or [{}], 1):
        label = curve.pop("label", f"curve {number}" if curve else "")
        if not isinstance(label, str) or len(label) > 200:
            raise UraError("label must be text in quotes, of at most 200 characters")
        merged = _over(_over(common, _layer(curve, f"curve {label!r}", "label")), last)
        axes = [_values(key, value) for key, value in merged.items()]
        count += math.prod(map(len, axes))
        if count > limits.MAX_SWEEP_POINTS:
            raise UraError(f"the grid is past the limit of {limits.MAX_SWEEP_POINTS} points")
        for values in itertools.product(*axes):
            try:
                yield maker(label, dict(zip(merged, values, strict=True)))
            except (UraError, OverflowError) as error:
                raise UraError(f"curve {label!r}: {error}" if label else error) from None


def _varies(key: str, points: list[Point]) -> bool:
    """Whether the setting has several values within one curve."""
    values = {(point.curve, repr(point.settings.get(key))) for point in points}
    return len(values) > len({point.curve for point in points})


def _layer(table: Settings, where: str, *other_keys: str) -> Settings:
    for key in table.keys() & _TOP:
        raise UraError(f"{where}: {key!r} belongs at the top of the file, before any table")
    textfile.check_keys(table, (*KEYS, *other_keys), where)
    for group in ALTERNATIVES:
        given = [key for key in group if key in table]
        if len(given) > 1:
            raise UraError(f"{where} has both {given[0]} and {given[1]}; give one of them")
    return table


def _over(below: Settings, above: Settings) -> Settings:
    """A setting replaces its own earlier value, and any other way of setting the same thing."""
    replaced = {key for group in ALTERNATIVES if above.keys() & group for key in group}
    return {key: value for key, value in below.items() if key not in replaced} | above


def _values(key: str, value: Any) -> list[Any]:
    if not isinstance(value, list) or key == "parity":
        value = [value]
    elif not value or key in STOPS:
        raise UraError(f"{key} must be {'one number' if value else 'given a value'}, not {value}")
    return [textfile.tidy(item, keep_case=key in FILES) for item in value]
