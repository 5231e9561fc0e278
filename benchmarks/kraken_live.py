"""Whether `ura receive` keeps up with a KrakenSDR's five channels at 2.4 MS/s.

    ./run python benchmarks/kraken_live.py [--seconds S]

The tests' stand-in server sends frames of Heimdall's usual size on loopback, at their own pace, and
drops those that are not fetched in time. It shares the machine with the receiver.
"""

import argparse
import itertools
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np

CHECKOUT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(CHECKOUT))

import ura  # noqa: E402
from tests.ura.radio.heimdall import Heimdall, frame  # noqa: E402
from ura.air import BackEnd  # noqa: E402
from ura.air.simulated import Scene, simulate_crowd  # noqa: E402
from ura.air.simulated.impairments import Impairments, simulate_air  # noqa: E402
from ura.files.scheme_file import load_waveform  # noqa: E402

RATE, CHANNELS, FRAME_SAMPLES = 2.4e6, 5, 1 << 20
SCHEME_FILE = CHECKOUT / "examples" / "lab.toml"
SCENE = Scene(snr_db=(5, 20))
ROUNDS, DEVICES = 4, 5
"""Each of the server's frames holds so many rounds of so many messages."""


def server_frame(free: bool) -> np.ndarray:
    """(CHANNELS, FRAME_SAMPLES) samples that can follow themselves."""
    waveform = ura.FreeRunning() if free else load_waveform(SCHEME_FILE)
    noise = np.random.default_rng(0).normal(0, 0.5**0.5, (CHANNELS, 2 * 440_000)).view(complex)
    for seed in range(ROUNDS):
        if free:
            payloads = [bytes([seed, device]) * 6 for device in range(DEVICES)]
            air = simulate_crowd(waveform, payloads, CHANNELS, SCENE, seed=seed).samples
        else:
            impairments = Impairments(scene=SCENE, dc_db=-50, carrier_offset=0)
            air = simulate_air(waveform, DEVICES, CHANNELS, impairments, seed).samples
        noise[:, 100_000 * seed + 5000 :][:, : air.shape[1]] = air
    converted = BackEnd(CHANNELS, RATE, 1e6, waveform.bandwidth).push(noise)[:, :FRAME_SAMPLES]
    return converted / (2 * np.abs(converted).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=60, help="of air (default 60)")
    frames = round(parser.parse_args().seconds * RATE / FRAME_SAMPLES)
    seconds = frames * FRAME_SAMPLES / RATE
    print("waveform  sent  received  frames dropped  CPU s a second of air")
    for name, flags in (("beacon", ["--scheme", SCHEME_FILE]), ("free", ["--trial", "free"])):
        script = itertools.repeat(frame(server_frame(name == "free")))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        with Heimdall(script, 915e6, live=True) as server:
            words = ["--device", server.device, "--frequency", 915e6, "--seconds", seconds, *flags]
            command = [sys.executable, "-m", "ura_cli", "receive", "--json", *map(str, words)]
            done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        sent, received = frames * ROUNDS * DEVICES, len(done.stdout.splitlines())
        print(f"{name:8}  {sent:4}  {received:8}  {server.dropped:14}  {cpu / seconds:21.2f}")


if __name__ == "__main__":
    main()
