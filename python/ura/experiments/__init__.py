"""Monte-Carlo experiments: a small TOML file in, a table and a plot out."""

from ura.experiments.experiment import Experiment, load_experiment
from ura.experiments.sweep import run_sweep

__all__ = ["Experiment", "load_experiment", "run_sweep"]
