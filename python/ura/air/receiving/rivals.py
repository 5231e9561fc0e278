"""Several readings of one stream, side by side until the samples show which is right."""

from collections.abc import Callable, Sequence

from ura.air.faults import Fault
from ura.air.receiving.chunks import Chunk
from ura.air.receiving.pipeline import Pipeline
from ura.air.receiving.readings import Reading

_PACED_SECONDS = 2.0
_PACE_ERROR = 0.02


class Rivals:
    """Every reading gets every sample, so the right one has lost nothing when it wins.

    Attributes:
        pipelines: The likeliest first. Once it is settled, the only one.
    """

    def __init__(self, readings: Sequence[Reading], open: Callable[[Reading], Pipeline]) -> None:
        self._open, self.pipelines = open, [open(readings[0])]
        self._verdict_at: float | None = None
        self._began: float | None = None
        self._count = 0
        self.pipelines += map(open, readings[1:])

    @property
    def settled(self) -> bool:
        """Whether only one reading is left."""
        return len(self.pipelines) == 1

    def retune(self, readings: Sequence[Reading]) -> None:
        """Go on with other readings. Once something has been found, only the first can count."""
        self._keep(self.pipelines[0])
        self.pipelines[0].retune(readings[0])
        self._verdict_at = self._began = None
        first = self.pipelines[0]
        for rival in map(self._open, [] if first.decoder.found else readings[1:]):
            rival.pass_over(first.seconds)
            self.pipelines.append(rival)

    def time(self, chunk: Chunk) -> None:
        """Note a live source's chunk. Its pace confirms the stated rate, or favours another."""
        if self.settled or chunk.arrival is None:
            return
        if self._began is None or chunk.lost != 0:
            self._began, self._count = chunk.arrival, 0
            return
        self._count += chunk.samples.shape[1]
        if (seconds := chunk.arrival - self._began) > _PACED_SECONDS:
            pace = self._count / seconds
            self.pipelines.sort(key=lambda each: abs(pace / each.rate - 1) > _PACE_ERROR)
            first = self.pipelines[0]
            # A recording may be played at the waveform's rate whatever its own, so that pace
            # proves nothing.
            if abs(pace / first.rate - 1) <= _PACE_ERROR and first.rate != first.sample_rate:
                self._keep(first)

    def judge(self, paused: bool, ended: bool = False) -> None:
        """Settle on the clearest reading that has found something, once all have had the chance.

        A rate that is slightly off still shows beacons, and may show the first one sooner.
        """
        first, finders = self.pipelines[0], [each for each in self.pipelines if each.decoder.found]
        if finders and self._verdict_at is None:
            shortest = first.kind.shortest(first.reading.signal)
            self._verdict_at = first.seconds + shortest / first.sample_rate
        if self._verdict_at is not None and (paused or first.seconds >= self._verdict_at):
            self._keep(max(finders, key=_clarity))
        elif ended:
            self._keep(first)
        first = self.pipelines[0]
        if self.settled and first.decoder.found and (note := first.reading.note):
            first.faults.append(Fault(note, note))
            first.reading = first.reading._replace(note="")

    def _keep(self, winner: Pipeline) -> None:
        for each in self.pipelines:
            if each is not winner:
                each.decoder.close()
        self.pipelines = [winner]


def _clarity(pipeline: Pipeline) -> float:
    return float(getattr(pipeline.decoder, "clarity", pipeline.decoder.found))
