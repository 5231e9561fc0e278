"""Recordings made without our own writer."""

import json

import numpy as np


def noise(antennas, count, seed=0):
    """Samples that every sample type holds exactly."""
    levels = np.random.default_rng(seed).integers(-127, 128, (antennas, count, 2))
    return (levels / 128).astype(np.float32).view(np.complex64)[..., 0]


def metadata(antennas, captures=({"sample_start": 0},), **fields):
    fields = {"datatype": "cf32_le", "version": "1.2.0", "num_channels": antennas, **fields}

    def core(table):
        return {f"core:{key}": value for key, value in table.items()}

    return {"global": core(fields), "captures": list(map(core, captures)), "annotations": []}


def save_sigmf(base, samples, data=None, **fields):
    """Write a pair of files, and return the metadata's path."""
    meta = base.with_name(base.name + ".sigmf-meta")
    meta.write_text(json.dumps(metadata(len(samples), **fields), indent=2))
    meta.with_suffix(".sigmf-data").write_bytes(samples.T.tobytes() if data is None else data)
    return meta
