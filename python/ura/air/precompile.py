"""`python -m ura.air.precompile` compiles every receiver now, so that no later run waits."""

from ura import decoder
from ura.air.correction.search_schedule import SearchSchedule
from ura.air.free import piece_decoder
from ura.air.free.format.burst_format import MODULATIONS, BurstFormat
from ura.parallel.mapping import ordered_map
from ura.parallel.threads import available_cores
from ura.scheme import Scheme


def precompile() -> None:
    """The code is kept beside the library, or else in the user's cache folder."""
    list(ordered_map(lambda part: part(), [_bursts, _frames], min(available_cores(), 2)))


def _bursts() -> None:
    for modulation in MODULATIONS:
        piece_decoder.prepare(BurstFormat(modulation=modulation))


def _frames() -> None:
    SearchSchedule(4.0, 0.0)
    for codebook in ("gaussian", "fourier"):
        decoder.prepare(Scheme(3, 14, 64, codebook))


if __name__ == "__main__":
    precompile()
