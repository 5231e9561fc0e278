"""Modules that a release had elsewhere. Their old names still import."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_BEACON = "beacon_fit bench demodulation device finder format synchroniser".split()
_FREE = """format.burst_format search.chirp_search reading.loops reading.repair reading.slot_reader
cancelling.subtraction interference.tones""".split()
_FORMATS = "file_meta matrix_streams pmt_dicts raw_files sigmf_files type_check wav_files".split()
_STORAGE = "cursors datatypes folders joining layout splicing streams".split()
_HOMES = {
    "air.free.hearing": "air.free.preamble_score",
    "air.free.free_running": "air.waveforms",
    "air.beacon.waveform": "air.waveforms",
    "air.waveform": "air.waveforms",
    "air.health": "air.faults",
    "air.impairments": "air.simulated.impairments",
    "air.intake": "air.receiving.intake",
    "air.meter": "dsp.level_meter",
    "air.search": "air.beacon.candidates",
    "array_file": "files.numpy_matlab",
    "baseline.receiver": "baseline.tree_receiver",
    "channels.motion": "channels.jakes",
    "experiments.plots": "plots.sweep_plot",
    "experiments.search": "experiments.bisection",
    "experiments.settings": "experiments.parameters",
    "experiments.tally": "experiments.counts",
    "recordings.saved_arrays": "recordings.formats.matrix_streams",
    "threads": "parallel.threads",
    **{f"air.{name}": f"dsp.{name}" for name in ("front_end", "pulse", "resampler", "spectra")},
    **{
        f"recordings.{n}": f"recordings.formats.sigmf_{n}"
        for n in ("extension", "metadata", "names")
    },
    **{f"recordings.{n}": f"recordings.formats.{n}" for n in _FORMATS},
    **{f"recordings.{n}": f"recordings.storage.{n}" for n in _STORAGE},
    **{f"air.free.{home.partition('.')[2]}": f"air.free.{home}" for home in _FREE},
    **{f"air.{name}": f"air.beacon.{name}" for name in _BEACON},
    **{name: f"files.{name}" for name in ("messages", "scheme_file", "textfile")},
    **{name: f"numerics.{name}" for name in ("arrays", "linalg", "samples", "whitening")},
    **{name: f"plots.{name}" for name in ("frame_plot", "projection")},
}
MOVED = {f"ura.{old}": f"ura.{new}" for old, new in _HOMES.items()}


class Forwarder(MetaPathFinder, Loader):
    """Answers an import of an old name with the very module that now has its contents."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
