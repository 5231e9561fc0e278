"""Monte-Carlo experiments: a small TOML file in, a table and a plot out."""

from ura.experiments.experiment import Experiment, load_experiment
from ura.experiments.sweep import run_sweep
from ura.parts.plugins import load_plugins

__all__ = ["Experiment", "load_experiment", "load_plugins", "run_sweep"]
