"""Readers that know only BPSK refuse any key in `ura:free_running` but its first two."""

import json

import numpy as np
import pytest

import ura
from ura.recordings import Writer, open_recording


@pytest.mark.parametrize(("modulation", "more"), [("bpsk", {}), ("gmsk", {"modulation": "gmsk"})])
def test_only_a_gmsk_recording_states_its_modulation(tmp_path, modulation, more):
    waveform = ura.FreeRunning(modulation=modulation)
    with Writer(tmp_path / "a", 1, waveform=waveform) as writer:
        writer.write(np.array([waveform.burst(b"x", 1)]))
    fields = json.loads((tmp_path / "a.sigmf-meta").read_text())["global"]
    assert fields["ura:free_running"] == {"sample_rate": 1e6, "max_frequency": 46e3, **more}
    assert open_recording(tmp_path / "a").waveform == waveform
