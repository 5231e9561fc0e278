"""The free-running receiver for samples that come in chunks."""

import math
import threading
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air.decoders import Decoder
from ura.air.faults import SWAPPED, Fault, Warn, Warner, log_warning
from ura.air.free.conditioning import HOP_BLOCKS, HOP_SAMPLES, Conditioner, Hop
from ura.air.free.format.burst_format import BurstFormat
from ura.air.free.piece_decoder import decode_piece, prepare
from ura.air.free.pieces import CORE_HOPS, MARGIN_HOPS, Decoded, Packet, Piece, Recent
from ura.air.levels import LevelWatch
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.numerics.samples import complex_rows
from ura.parallel.threads import available_cores
from ura.parallel.workers import Workers

SHEDDING = Fault(
    "shed",
    "the receiver cannot keep up, and skips stretches of air: use fewer antennas, a lower sample "
    "rate or more cores, or record now and decode later",
)
_OVERLOADED = (
    "the air is overloaded at {:.2f} s, and packets are lost: too many bursts overlap for these "
    "antennas, or a signal like noise covers them"
)
_BLOCK_SAMPLES = HOP_SAMPLES // HOP_BLOCKS
_INVERTED = Fault(
    SWAPPED.cause,
    "I and Q are swapped, or some chips send inverted bits (a 1 should be the upper frequency), "
    "which mirrors the spectrum: corrected",
)
_STANDING_BACKLOG, _PASSING_BACKLOG = 3, 16
"""Pieces that may wait for a worker, of 0.3 s each at 1 MS/s. The longer queue rides out workers
that are loading, or a rush. Once it has overflowed, the shorter holds until nothing waits."""
_ANTENNAS_WAITING = 128
"""A piece holds over 1 MB for each antenna, so a large array gets a shorter passing backlog."""
_ANTENNAS_AT_ONCE = 512
"""A worker holds some 8 MB for each antenna, so by default a large array gets fewer workers."""


class FreeStream(Decoder):
    """Finds the packets in a stream, with flat memory. Chunking does not change them.

    `push`, `gap`, `flush` and `finish` return the packets that have become ready, earliest first.

    Args:
        antennas: 1 to 64.
        full_scale: The largest I or Q value that the radio gives, if known, to tell of clipping.
        warn: Called once for each kind of fault, with a line for the user.
        threads: Cores to use. None: all.
        scheduler: Address of a Dask scheduler, to use in place of this machine's cores.
        live: Never wait for the decoder, and skip samples when it falls behind.
        background: Never wait and never skip, for a caller that must stay responsive. It
            holds its samples back while `workers.full`, and collects packets while `busy`.

    Attributes:
        position: Samples so far, the missing ones included.
        found: Packets so far.
        shed: Samples that were skipped or failed to decode. Bursts that began in them are lost.
        taken: Samples in which another system's signal was found, to the nearest 2,048.
        overloaded: Stretches of air in which more bursts overlapped than could be told apart.
        workers: Where the pieces are decoded.
    """

    found = 0

    def __init__(
        self,
        waveform: BurstFormat,
        antennas: int,
        full_scale: float | None = None,
        warn: Warn = log_warning,
        threads: int | None = None,
        scheduler: str | None = None,
        live: bool = False,
        background: bool = False,
    ) -> None:
        if not isinstance(waveform, BurstFormat):
            raise UraError(f"waveform must be a FreeRunning, not {type(waveform).__name__}")
        self.waveform = waveform
        self.antennas = limits.whole_number("antennas", antennas, 1, limits.MAX_FREE_ANTENNAS)
        if full_scale is not None:
            full_scale = limits.real_number("full_scale", full_scale, 0)
        self._warner, self._live, self.holds_back = Warner.of(warn), live, True
        # Behind an `Intake`, which shares its warner, the levels have been watched already.
        self._levels = None if self._warner is warn else LevelWatch(full_scale)
        self._conditioner = Conditioner(self.antennas, waveform.band.oversampling)
        self._hops: dict[int, Hop] = {}
        self._core = 0
        self._recent = Recent()
        self._flushed_at = self._counted_blocks = self._upright = 0
        self._last_overloaded = -math.inf
        self._closed, self._background, self._swamped = False, background, False
        if threads is None:
            threads = min(available_cores(), _ANTENNAS_AT_ONCE // self.antennas)
        threads = limits.whole_number("threads", threads, 1, limits.MAX_THREADS)
        load = partial(prepare, waveform)
        self.workers = Workers(threads, scheduler, load, live or background)
        if live:
            load()  # First here, so that the workers find the compiled code on disk.
            self.workers.warm_up()

    @property
    def busy(self) -> bool:
        """Whether pieces are being decoded. A `push` of no samples collects their packets."""
        return len(self.workers) > 0

    def push(self, y: ArrayLike) -> list[Packet]:
        """Take (antennas, samples) complex, at any scale. NaN and infinity count as missing."""
        self._check_open()
        samples = complex_rows(y, self.antennas)
        self.position += samples.shape[1]
        if self._levels:
            self._warner.tell(self._levels.push(samples))
        return self._feed(samples) + self._collect()

    def gap(self, missing: int | None) -> list[Packet]:
        """Note that the radio lost so many samples. None: it does not know how many."""
        self._check_open()
        if missing is None:
            return []
        left = limits.whole_number("missing", missing, 0, limits.MAX_SAMPLE_INDEX)
        self.position += left
        # Two hops push the last samples out of the conditioner, and the rest need only be counted.
        skipped = max(left // HOP_SAMPLES - 2, 0)
        left -= skipped * HOP_SAMPLES
        packets = self._feed(np.broadcast_to(np.complex64(np.nan), (self.antennas, left)))
        self._conditioner.number += skipped
        return packets + self._start_pieces() + self._collect()

    def flush(self) -> list[Packet]:
        """Decode all that has come so far. The stream can go on afterwards.

        It is for an input that pauses. A burst that the pause cuts arrives when its rest has come.
        """
        self._check_open()
        self._start_unfinished_pieces()
        return self._collect() if self._background else self._wait_for_all()

    def finish(self) -> list[Packet]:
        """End the stream: decode all that has come, wait for it, and `close`."""
        if self._closed:
            return []
        try:
            self._start_unfinished_pieces()
            return self._wait_for_all()
        finally:
            self.close()

    def close(self) -> None:
        """Abandon what is not decoded, and end the workers."""
        self._closed = True
        self._hops = {}
        self.workers.close()

    def _check_open(self) -> None:
        if self._closed:
            raise UraError("the stream has ended: make a new FreeStream for more samples")

    def _feed(self, samples: ComplexArray) -> list[Packet]:
        packets = []
        for number, hop in enumerate(self._conditioner.push(samples), self._conditioner.number):
            if hop:
                self._hops[number] = hop
            packets += self._start_pieces()
        return packets

    def _start_pieces(self) -> list[Packet]:
        """Hand over each piece whose samples have all come, and forget the hops before the next."""
        packets = []
        while self._core + CORE_HOPS + MARGIN_HOPS <= self._conditioner.number:
            packets += self._collect()
            if piece := self._piece(self._hops, self._core):
                if self._live and self._must_shed():
                    self._shed_piece(SHEDDING)
                else:
                    behind = self._live and self.busy
                    self.workers.submit(piece.first, partial(_decode, piece), behind=behind)
            self._core += CORE_HOPS
            self._hops = {n: hop for n, hop in self._hops.items() if n >= self._core - MARGIN_HOPS}
            if not self._hops:
                self._core = max(self._core, self._conditioner.number // CORE_HOPS * CORE_HOPS)
        return packets

    def _must_shed(self) -> bool:
        waiting = self.workers.waiting
        passing = min(_PASSING_BACKLOG, _ANTENNAS_WAITING // self.antennas)
        self._swamped = waiting >= passing or (self._swamped and waiting > 0)
        return self._swamped and waiting >= _STANDING_BACKLOG

    def _start_unfinished_pieces(self) -> None:
        if self._flushed_at == self.position:
            return
        self._flushed_at = self.position
        peeked = enumerate(self._conditioner.peek(), self._conditioner.number)
        hops = self._hops | {number: hop for number, hop in peeked if hop}
        if self._levels:
            self._warner.tell(self._levels.look(last=True))
        for core in range(self._core, max(hops, default=-1) + 1, CORE_HOPS):
            if piece := self._piece(hops, core):
                self.workers.submit(piece.first, partial(_decode, piece))

    def _wait_for_all(self) -> list[Packet]:
        return [packet for _ in range(len(self.workers)) for packet in self._take()]

    def _shed_piece(self, fault: Fault) -> None:
        self.shed += CORE_HOPS * HOP_SAMPLES
        self._warner(fault)

    def _piece(self, hops: dict[int, Hop], first: int) -> Piece | None:
        core = range(first, first + CORE_HOPS)
        if not any(number in hops for number in core):
            return None
        held = [n for n in hops if core.start - MARGIN_HOPS <= n < core.stop + MARGIN_HOPS]
        numbers = range(min(held), max(held) + 1)
        core = range(max(core.start, numbers.start), min(core.stop, numbers.stop))
        return Piece(self.waveform, numbers.start, [hops.get(n) for n in numbers], core)

    def _collect(self) -> list[Packet]:
        packets = []
        while self.workers.ready or (self.workers.full and not (self._live or self._background)):
            packets += self._take()
        return packets

    def _take(self) -> list[Packet]:
        """The oldest piece's packets, less those that its neighbour or a flush has given."""
        done = self.workers.take()
        if (decoded := done.frame) is None:
            text = f"a stretch of air could not be decoded: {done.reason}"
            self._shed_piece(Fault("failed", text))
            return []
        self._recent.forget((done.number - 2 * CORE_HOPS) * HOP_SAMPLES)
        for block in decoded.taken:
            if block >= self._counted_blocks:  # A flush decodes some samples twice.
                self.taken = min(self.taken + _BLOCK_SAMPLES, self.position)
                self._counted_blocks = block + 1
        for block in decoded.overloaded:
            if block > self._last_overloaded + HOP_BLOCKS:
                self.overloaded += 1
                seconds = block * _BLOCK_SAMPLES / self.waveform.sample_rate
                if self.sure:
                    self._warner(Fault("overloaded", _OVERLOADED.format(seconds)))
            self._last_overloaded = max(self._last_overloaded, block)
        new = self._recent.new(decoded.packets)
        self.found += len(new)
        self._upright += sum(packet not in decoded.mirrored for packet in new)
        return [self._unmirrored(each) if each in decoded.mirrored else each for each in new]

    def _unmirrored(self, packet: Packet) -> Packet:
        """If all come mirrored, the radio has done it, and to their carriers and channels too."""
        self._warner(_INVERTED if self.waveform.modulation == "gmsk" else SWAPPED)
        hertz, gains = -packet.frequency_offset, packet.channel.conj()
        return packet if self._upright else replace(packet, frequency_offset=hertz, channel=gains)


def _decode(piece: Piece, cancel: threading.Event | None = None, threads: int = 1) -> Decoded:
    """`decode_piece` as a job. A piece always takes one thread."""
    return decode_piece(piece, cancel)
