"""A whole trial of numbered sensors, as each of several sites hears it."""

from collections.abc import Iterator

import numpy as np

from ura.air.simulated.mixer import Mixer
from ura.air.simulated.scene import Scene
from ura.air.simulated.traffic import STRETCH
from ura.air.waveforms import FreeRunning
from ura.channels import Placed
from ura.numerics.arrays import ComplexArray
from ura.trial import AntennaArray, Numbering

NOISE_DB = -30.0
"""Under full scale: above the steps of 8-bit samples, with room for the strongest bursts."""

_FIELD, _SITE_RING = 1000.0, 500.0  # Radii in metres.
_SNR_DB_AT_1_KM, _PATH_LOSS_EXPONENT, _MOST_SNR_DB, _FADING_DB = -10.0, 3.76, 15.0, 2.0
_DYING, _DEAD = 0.1, 0.025  # Shares that stop after a quarter of the time, and that never send.


class Rehearsal:
    """Sensors all over a disc send about once a second. Sites stand in a ring, the first north.

    Attributes:
        bearings, snr_db: (sites, devices) of each device at each site. Their numbers begin at 1.
        sent, silent: (devices,) its packets, and whether it has stopped or never began.
    """

    def __init__(
        self, waveform: FreeRunning, devices: int, sites: int, seconds: float, seed: int
    ) -> None:
        self._waveform, self._seed, rng = waveform, seed, np.random.default_rng(seed)
        self.samples = round(seconds * waveform.sample_rate)
        # North is the real axis and east the imaginary one, so that an angle is a bearing.
        places = _FIELD * np.sqrt(rng.random(devices)) * np.exp(2j * np.pi * rng.random(devices))
        ways = places - _SITE_RING * np.exp(2j * np.pi * np.arange(sites) / sites)[:, None]
        self.bearings = np.angle(ways, deg=True) % 360
        loss_db = 10 * _PATH_LOSS_EXPONENT * np.log10(abs(ways) / 1000)
        self.snr_db = np.minimum(_SNR_DB_AT_1_KM - loss_db, _MOST_SNR_DB)
        rank = (rng.permutation(devices) + 0.5) / devices
        self.silent = rank < _DEAD + _DYING
        lives = np.select([rank < _DEAD, self.silent], [0, seconds / 4], seconds - 0.1)
        pauses = rng.uniform(0.8, 1.2, (devices, int(seconds / 0.8) + 2))
        times = np.cumsum(pauses, axis=1) - pauses[:, :1] * rng.random((devices, 1))
        senders, _ = np.nonzero(alive := times < lives[:, None])
        self._schedule = sorted(zip(times[alive] * waveform.sample_rate, senders.tolist()))
        self.sent = alive.sum(axis=1)

    def heard_at(self, site: int, array: AntennaArray) -> Iterator[ComplexArray]:
        """One site's (antennas, count) samples, piece by piece, at the array's frequency."""
        waveform, antennas, carrier = self._waveform, array.antennas, array.frequency or 0.0
        senders, air = (np.random.default_rng([self._seed, n]) for n in (1, 2 + site))
        mixer = Mixer(waveform, antennas, seed=air, frequency=carrier, noise_db=NOISE_DB)
        links, numberings = [], []
        for number, (bearing, snr_db) in enumerate(zip(self.bearings[site], self.snr_db[site]), 1):
            place = Scene(snr_db, model=Placed(array, [bearing]))
            (link,) = place.draw(air, waveform, 1, antennas, round_trip=False)
            links.append(mixer.on_own_crystal(link, senders))
            numberings.append(Numbering(number, senders))
        for start, sender in self._schedule:
            while mixer.position + 2 * STRETCH < start:
                yield mixer.take(STRETCH)
            burst = waveform.burst(numberings[sender](), senders)
            mixer.send(links[sender].shifted(start), burst * 10 ** (air.normal(0, _FADING_DB) / 20))
        while mixer.position < self.samples:
            yield mixer.take(min(STRETCH, self.samples - mixer.position))
