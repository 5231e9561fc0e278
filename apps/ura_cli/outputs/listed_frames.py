"""A recording of `--frames` of `--users`, and beside it the list of their messages."""

import argparse
from collections.abc import Generator, Iterable
from contextlib import closing
from typing import Any

from ura.air.kinds import Signal
from ura.files import textfile
from ura.numerics.arrays import ComplexArray
from ura.recordings import saving, sent
from ura.scheme import AnyScheme
from ura_cli.outputs import console


class ListedFrames:
    """Making one checks that both files may be written. `truth` is the list's path."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args, self._target = args, saving.check_output(args.output, args.force)
        self.truth = textfile.check_new(sent.sent_path(self._target), args.force)

    def save(
        self,
        frames: Iterable[tuple[ComplexArray, list[bytes]]],
        antennas: int,
        signal: Signal,
        origin: str,
    ) -> None:
        """Write each frame's samples, and list its messages once those are saved."""
        args, users = self._args, console.counted(self._args.users, "user")

        def pieces() -> Generator[ComplexArray, None, None]:
            with (
                open(self.truth, "w" if args.force else "x") as file,
                console.progress(args.frames) as bar,
            ):
                for number, (samples, payloads) in enumerate(frames):
                    yield samples
                    print(sent.sent_lines(number, payloads), end="", file=file, flush=True)
                    bar.update()

        facts: dict[str, Any] = {"scheme" if isinstance(signal, AnyScheme) else "waveform": signal}
        with closing(pieces()) as samples:
            facts["description"] = f"{origin}: {users} a frame."
            saving.save_samples(args.output, samples, antennas, args.force, **facts)
        console.note(
            f"{self._target}: {console.counted(args.frames, 'frame')} of {users} on "
            f"{console.counted(antennas, 'antenna')}; what was sent is in {self.truth}"
        )
