"""One model for a user's delay, echoes and motion: taps, a symbol apart, that vary slowly.

Tap l of a user is a vector over the antennas that multiplies its symbols, l symbols late. It is a
short polynomial in time. That is far too many unknowns for a crowd, but a user has only a few
paths. So its taps are factored into rays, each one filter with one vector, and only the rays that
stand over the noise are kept. The filters of a crowd lie in a few dimensions, which are learnt.
"""

from functools import lru_cache

import numpy as np

from ura.codebooks.shifted import raised_cosine
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, row_energy
from ura.numerics.compiled import compiled

RAY_MARGIN = 1.1
"""A ray must have this many times the power of the strongest that noise would make."""
WORTHWHILE = 0.13
"""Another step is made if it should lower the residual by this share."""
NEGLIGIBLE = 0.02
"""A filter is left out if the crowd has under this share of the residual's power in it."""
MAX_STEPS = 12
_DELAY_STEPS = 8


@lru_cache(maxsize=8)
def polynomials(orders: int, samples: int) -> FloatArray:
    """(orders, samples) Legendre polynomials of unit power over the frame."""
    times = (2 * np.arange(samples) + 1) / samples - 1
    values = np.polynomial.legendre.legvander(times, orders - 1).T
    return (values * np.sqrt(2 * np.arange(orders) + 1)[:, None]).astype(np.float32)


class TapFit:
    """All users' taps, fitted together to a frame by steps of a conjugate descent.

    Attributes:
        taps: (users, orders, lags, antennas).
        residual: (antennas, samples) what they leave of the samples.
        level: Its power per sample and antenna.
        rays: How many the last step kept.
    """

    def __init__(
        self, samples: ComplexArray, taps: ComplexArray, lags: IndexArray, floors: FloatArray
    ) -> None:
        """
        Args:
            samples: (antennas, samples), whitened.
            taps: The estimate to start from.
            floors: (antennas,) powers at which the residual is only noise; zero if unknown.
        """
        self._samples, self._lags, self._floors = samples, lags, floors + 1e-30
        self.taps, self.rays = taps, len(taps)

    @property
    def at_floor(self) -> bool:
        """Whether only noise is left."""
        freedom = self.residual.shape[1] - len(self.taps)
        return bool(np.mean(self._energies / self._floors) < freedom)

    def descend(self, symbols: ComplexArray, energies: FloatArray, scouts: IndexArray) -> None:
        """Step while that pays.

        Args:
            symbols: (users, orders, samples) what each user sent, times each polynomial.
            energies: (users,) of those symbols.
            scouts: Strong users, whose taps show which filters the others need.
        """
        self._symbols, (antennas, count) = symbols, self._samples.shape
        values, vectors = np.linalg.eigh(_scatter(self.taps))
        basis = vectors.T[values >= min(NEGLIGIBLE * antennas, values[-1])].astype(np.float32, "C")
        self.taps = basis.T @ (own := basis @ self.taps)
        self._leave(self._samples - self._send(own, basis))
        scales = (count / energies).astype(np.float32)[:, None, None, None]
        basis, last = self._filters(scouts), list[ComplexArray]()
        for _ in range(MAX_STEPS):
            before, own = self.level, basis @ self.taps
            rough = own + self._correlate(symbols, basis) * scales
            change: ComplexArray = self._keep_rays(rough, before / energies) - own
            change, signal = basis.T @ change, self._send(change, basis)
            # The best mix of this step and the last keeps users with common chunks from ringing.
            signals = np.array([signal, *last[1:]]).view(np.float32).reshape(1 + bool(last), -1)
            overlaps = signals @ self.residual.view(np.float32).reshape(-1)
            sizes = np.linalg.lstsq(signals @ signals.T, overlaps, rcond=1e-5)[0]
            change = sizes[0] * change + (sizes[1] * last[0] if last else 0)
            last = [change, (sizes @ signals).view(np.complex64).reshape(antennas, count)]
            self.taps = self.taps + change
            self._leave(self.residual - last[1])
            # A step leaves about the share of its gain that the unknowns have of the samples.
            share = min(self.rays * (1 + own[0].size / antennas**2) / count + 0.02, 0.5)
            if self.at_floor or share * (before - self.level) < WORTHWHILE * self.level:
                return

    def main_rays(self, users: IndexArray) -> tuple[ComplexArray, ComplexArray]:
        """The (users, samples) signal and the (users, antennas) vector of their strongest rays."""
        taps = self.taps[users]
        filters, sizes, vectors = np.linalg.svd(taps.reshape(len(taps), -1, taps.shape[3]), False)
        signals = np.zeros((len(taps), self._symbols.shape[2]), np.complex64)
        filters = np.ascontiguousarray(filters[:, :, 0]).reshape(taps.shape[:3])
        _shape(self._symbols[users], filters, int(self._lags[0]), signals)
        return signals, sizes[:, :1] * vectors[:, 0]

    def _leave(self, residual: ComplexArray) -> None:
        self.residual, self._energies = residual, row_energy(residual)
        self.level = float(self._energies.mean()) / residual.shape[1]

    def _filters(self, scouts: IndexArray) -> FloatArray:
        """(filters, lags) those in which the crowd as a whole has a power that matters."""
        users, orders, lags, antennas = self.taps.shape
        every = np.eye(lags, dtype=np.float32)
        if len(scouts) == users:
            return every
        shown = self._correlate(self._symbols[scouts], every)
        share = row_energy(self.taps).sum() / row_energy(self.taps[scouts]).sum()
        values, vectors = np.linalg.eigh((_scatter(self.taps) + share * _scatter(shown)) / antennas)
        noise = share * len(scouts) * orders * self.level / self.residual.shape[1]
        noise *= (1 + np.sqrt(lags / (len(scouts) * orders * antennas))) ** 2
        count = np.count_nonzero(values > noise + NEGLIGIBLE * self.level)
        return vectors.T[-max(count, 1) :].astype(np.float32, "C")

    def _keep_rays(self, rough: ComplexArray, variances: FloatArray) -> ComplexArray:
        """Denoise taps whose entries have these (users,) error variances."""
        stacked = rough.reshape(len(rough), -1, rough.shape[3]).astype(complex)
        values, filters = np.linalg.eigh(stacked @ stacked.conj().swapaxes(1, 2))
        edge = np.sqrt(stacked.shape[1:]).sum() ** 2 * variances[:, None]
        kept = (1 - 0.5 * edge / np.maximum(values, edge)) * (values > RAY_MARGIN * edge)
        kept[:, -1] = 1
        self.rays = np.count_nonzero(kept)
        mixers = (filters * kept[:, None]) @ filters.conj().swapaxes(1, 2)
        return (mixers @ stacked).astype(np.complex64).reshape(rough.shape)

    def _correlate(self, symbols: ComplexArray, basis: FloatArray) -> ComplexArray:
        """(users, orders, filters, antennas) mean products of the residual and filtered symbols."""
        (antennas, count), mirrored = self.residual.shape, self.residual.conj()
        rows = symbols.reshape(-1, count)
        if len(rows) < antennas:  # Whichever side is smaller goes through the filters.
            sums = _filtered(rows, basis, -self._lags) @ mirrored.T
            sums = sums.reshape(len(basis), -1, antennas).swapaxes(0, 1)
        else:
            sums = rows @ _filtered(mirrored, basis, self._lags).T
        return sums.conj().reshape(*symbols.shape[:2], len(basis), antennas) / np.float32(count)

    def _send(self, taps: ComplexArray, basis: FloatArray) -> ComplexArray:
        """(antennas, samples) what the symbols become through taps that are given in a basis."""
        antennas, count = self._samples.shape
        rows, taps = self._symbols.reshape(-1, count), taps.reshape(-1, len(basis), antennas)
        if len(rows) < antennas:
            return taps.swapaxes(0, 1).reshape(-1, antennas).T @ _filtered(rows, basis, -self._lags)
        parts = (taps.reshape(len(rows), -1).T @ rows).view(np.float32)
        signal = np.zeros((1, antennas, 2 * count), np.float32)
        _filter(parts.reshape(len(basis), antennas, -1), basis, -self._lags, signal)
        return signal[0].view(np.complex64)


def _filtered(rows: ComplexArray, basis: FloatArray, leads: IndexArray) -> ComplexArray:
    """(filters * rows, samples) each row through each filter, whose taps take it so much early."""
    sums = np.zeros((len(basis), *rows.shape), np.complex64)
    _filter(rows.view(np.float32)[None], basis, leads, sums.view(np.float32))
    return sums.reshape(-1, rows.shape[1])


def _scatter(taps: ComplexArray) -> FloatArray:
    """(lags, lags) the real products of the taps, summed over all else."""
    rows = np.moveaxis(taps, 2, 0).reshape(taps.shape[2], -1)
    parts = np.ascontiguousarray(rows).view(np.float32).astype(float)
    return parts @ parts.T


@compiled
def _filter(sources: FloatArray, basis: FloatArray, leads: IndexArray, sums: FloatArray) -> None:
    """Filter (filters or 1, rows, parts) sources into (filters or 1, rows, parts) sums."""
    for antenna in range(sums.shape[1]):
        for row in range(len(basis)):
            source, total = sources[row % len(sources), antenna], sums[row % len(sums), antenna]
            for tap, lead in enumerate(leads):
                early, late = source[max(2 * lead, 0) :], total[max(-2 * lead, 0) :]
                weight = basis[row, tap]
                if weight != 0:
                    for part in range(min(len(early), len(late))):
                        late[part] += weight * early[part]


@compiled
def _shape(symbols: ComplexArray, filters: ComplexArray, first: int, signals: ComplexArray) -> None:
    """Add each user's symbols through its own (orders, lags) filter, whose first lag is given."""
    for user in range(len(symbols)):
        for order in range(symbols.shape[1]):
            for tap in range(filters.shape[2]):
                early = symbols[user, order, max(-first - tap, 0) :]
                late, weight = signals[user, max(first + tap, 0) :], filters[user, order, tap]
                for sample in range(min(len(early), len(late))):
                    late[sample] += weight * early[sample]


def strongest_path(
    taps: ComplexArray, lags: IndexArray, roll_off: float
) -> tuple[FloatArray, ComplexArray]:
    """The (users,) delay at which one pulse explains most of the taps, and its mean channel."""

    def pulses(delays: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each pulse's taps, and its whole energy, of which the lags may see only a part."""
        energies = 1 - roll_off / 2 * np.sin(np.pi * delays) ** 2
        return raised_cosine(lags - delays[:, None], roll_off).astype(np.float32), energies

    grid = np.arange(lags[0] * _DELAY_STEPS - 1, lags[-1] * _DELAY_STEPS + 2) / _DELAY_STEPS
    shapes, energies = pulses(grid)
    products = (taps @ taps.conj().swapaxes(2, 3)).sum(1).real
    scores = ((shapes @ products) * shapes).sum(2) / energies
    best = scores[:, 1:-1].argmax(1)[:, None] + np.arange(3)
    early, peak, late = np.take_along_axis(scores, best, 1).T
    vertex = (late - early) / np.maximum(2 * (2 * peak - early - late), 1e-30)
    delays = grid[best[:, 1]] + np.clip(vertex, -1, 1) / _DELAY_STEPS
    shapes, energies = pulses(delays)
    return delays, (shapes[:, None] @ taps[:, 0])[:, 0] / energies[:, None].astype(np.float32)
