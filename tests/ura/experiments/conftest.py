import pytest

from ura.experiments import load_experiment

SMALL = "slots = 3\nslot_bits = 8\nslot_length = 32\nantennas = 4\nrefine = false\n"


@pytest.fixture
def experiment(tmp_path):
    """Load an experiment on a tiny scheme from the given lines."""

    def load(text, base=SMALL, **options):
        (tmp_path / "trial.toml").write_text(base + text, encoding="utf-8")
        return load_experiment(tmp_path / "trial.toml", **options)

    return load
