"""Experiment files: settings, where a list makes a grid, and curves that override them."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ura import limits
from ura.errors import UraError
from ura.experiments.parameters import Point, PointMaker
from ura.experiments.settings import ALTERNATIVES, FILES, KEYS, STOPS, Settings, switch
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
_PLOT = ("title", "measure", "x", "panels", "plot_time", "converse")
_HEADINGS = ("version", *_PLOT, "target", "step_db")
_TABLES = ("curve", "published", "quick")
_QUICK = {"max_frames": 2}


@dataclass(frozen=True)
class Published:
    """A curve from elsewhere, drawn beside the measured ones."""

    label: str
    x: list[float]
    y: list[float]


@dataclass(frozen=True, eq=False)
class Experiment:
    """A checked experiment file. docs/experiments.md describes the keys behind the attributes."""

    name: str
    title: str
    measures: list[str]
    points: list[Point]
    varied: list[str]
    x: str
    panels: str | None
    plot_time: bool
    converse: bool
    target: float | None
    step_db: float
    published: list[Published]
    make_point: PointMaker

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
    textfile.check_keys(table, (*_HEADINGS, *_TABLES, *KEYS), str(path))
    maker = PointMaker(Path(path).parent, {plugin.name: plugin for plugin in plugins})
    try:
        return _experiment(table, path, quick, max_frames, maker)
    except (UraError, OverflowError) as error:
        raise UraError(f"{path}: {error}") from None


def _experiment(
    table: dict[str, Any],
    path: textfile.PathLike,
    quick: bool,
    max_frames: int | None,
    maker: PointMaker,
) -> Experiment:
    if table.get("version", VERSION) != VERSION or table.get("version") is True:
        raise UraError(f"version must be the number {VERSION}, not {table['version']!r:.20}")
    shortcut = _layer(table.get("quick", {}), "[quick]")
    last = _QUICK | shortcut if quick else {}
    if max_frames is not None:
        last["max_frames"] = max_frames
    points = list({(p.curve, p.key): p for p in _points(table, last, maker)}.values())
    if len({point.settings.get("waveform") == "free" for point in points}) > 1:
        raise UraError('waveform = "free" needs a file of its own, as its results have no slots')
    varied = [key for key in KEYS if key not in STOPS and _varies(key, points)]
    measures = _measures(table.get("measure", "pe"), points)
    if "channels" in measures and "stack" in points[0].settings:
        raise UraError('measure = "channels" draws from a model: give channels in place of stack')
    if "channels" in measures and len(points) * len(measures) > 1:
        raise UraError('measure = "channels" takes one value for each setting, and one curve')
    target = table.get("target")
    if target is not None:
        target = limits.real_number("target", target, 1e-9, 0.999)
        if measures not in (["pe"], ["errors"]):
            raise UraError('a search for a target takes one measure, "pe" or "errors"')
        if any("ebn0_db" not in point.settings for point in points):
            raise UraError("a search for a target needs ebn0_db, the level at which it starts")
        varied = [key for key in varied if key != "ebn0_db"]
    shared = [key for key in varied if all(key in point.settings for point in points)]
    panels = _axis(table, "panels", points)
    if panels and len({repr(point.settings[panels]) for point in points}) > limits.MAX_PLOT_PANELS:
        raise UraError(f"panels is {panels!r}, which has more than {limits.MAX_PLOT_PANELS} values")
    published = [_published(entry) for entry in _tables(table, "published")]
    x = _axis(table, "x", points) or _longest(shared, points)
    converse = switch("converse", table.get("converse", False))
    if converse and not (target or (x == "ebn0_db" and {"pe", "errors"} & {*measures})):
        raise UraError('converse needs a target, or a plot of pe or errors with x = "ebn0_db"')
    if converse and any(point.values.get("model") != "equal-power" for point in points):
        raise UraError('converse holds only for model = "equal-power"')
    title = _text("title", table.get("title", Path(path).stem))
    return Experiment(
        name=name_of(path, quick),
        title=f"{title} (quick mode)" if quick else title,
        measures=measures,
        points=points,
        varied=varied,
        x=x,
        panels=panels,
        plot_time=switch("plot_time", table.get("plot_time", False)),
        converse=converse,
        target=target,
        step_db=limits.real_number("step_db", table.get("step_db", 0.25), 0.001, 10),
        published=[] if quick else published,
        make_point=maker,
    )


def _measures(given: object, points: list[Point]) -> list[str]:
    names = given if isinstance(given, list) and given else [given]
    measures = list(dict.fromkeys(textfile.choice("measure", name, MEASURES) for name in names))
    for waveform in {point.values["waveform"] for point in points}:
        for measure in set(measures).difference(_MEASURES_OF[waveform]):
            raise UraError(f'measure = "{measure}" is not to be had with waveform = "{waveform}"')
    return measures


def _points(table: dict[str, Any], last: Settings, maker: PointMaker) -> Iterator[Point]:
    common = _layer({key: value for key, value in table.items() if key in KEYS}, "the top")
    count = 0
    for number, curve in enumerate(_tables(table, "curve") or [{}], 1):
        label = _text("label", curve.pop("label", f"curve {number}" if curve else ""))
        merged = _over(_over(common, _layer(curve, f"curve {label!r}", "label")), last)
        axes = [_values(key, value) for key, value in merged.items()]
        count += math.prod(map(len, axes))
        if count > limits.MAX_SWEEP_POINTS:
            raise UraError(f"the grid is past the limit of {limits.MAX_SWEEP_POINTS} points")
        for values in itertools.product(*axes):
            try:
                yield maker(label, dict(zip(merged, values, strict=True)))
            except UraError as error:
                raise UraError(f"curve {label!r}: {error}" if label else error) from None


def _varies(key: str, points: list[Point]) -> bool:
    """Whether the setting has several values within one curve."""
    values = {(point.curve, repr(point.settings.get(key))) for point in points}
    return len(values) > len({point.curve for point in points})


def _layer(table: object, where: str, *other_keys: str) -> Settings:
    if not isinstance(table, dict):
        raise UraError(f"{where} must be a table of settings")
    for key in table.keys() & _HEADINGS:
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
    return [_tidy(key, item) for item in value]


def _tidy(key: str, value: Any) -> Any:
    if isinstance(value, str) and key not in FILES:
        return value.strip().lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)  # Such as max_frames = 1e4.
    return value


def _tables(table: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = table.get(key, [])
    entries = entries if isinstance(entries, list) else [entries]
    if not all(isinstance(entry, dict) for entry in entries):
        raise UraError(f"each {key} must be a table that begins with [[{key}]]")
    return entries


def _text(name: str, value: object) -> str:
    if not isinstance(value, str) or len(value) > 200:
        raise UraError(f"{name} must be text in quotes, of at most 200 characters")
    return value


def _axis(table: dict[str, Any], name: str, points: list[Point]) -> str | None:
    if name not in table:
        return None
    spelt = str(table[name]).strip().replace("-", "_").replace(" ", "_")
    key = textfile.choice(f"setting for {name}:", spelt, KEYS)
    if any(key not in point.settings for point in points):
        raise UraError(f"{name} is {key!r}, so every curve needs that setting")
    return key


def _longest(keys: list[str], points: list[Point]) -> str:
    """The setting with the most values, or the curves' labels if none varies."""
    counts = {key: len({repr(point.settings[key]) for point in points}) for key in keys}
    return max(counts, key=counts.__getitem__, default="curve")


def _published(entry: dict[str, Any]) -> Published:
    textfile.check_keys(entry, ("label", "x", "y"), "[[published]]")
    x, y = entry.get("x"), entry.get("y")
    if not isinstance(x, list) or not isinstance(y, list) or len(x) != len(y):
        raise UraError("[[published]] needs two lists of the same length, x and y")
    return Published(
        _text("label", entry.get("label", "published")),
        [limits.real_number("x", value) for value in x],
        [limits.real_number("y", value) for value in y],
    )
