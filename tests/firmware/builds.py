"""Builds the firmware with print_bursts.c, and runs it."""

import re
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
SOURCE = HERE.parents[1] / "firmware" / "src"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-Os", f"-I{SOURCE}"]
AVR = ["avr-gcc", "-mmcu=atmega328p", *STRICT]
FILES = [HERE / "print_bursts.c", *sorted(SOURCE.glob("*.c"))]


def run(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def on_this_computer(folder, rounds=8):
    checks = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
    run("gcc", *STRICT, *checks, f"-DROUNDS={rounds}", *FILES, "-o", folder / "host")
    return records(run(folder / "host"))


def on_an_avr(folder):
    run(*AVR, "-DROUNDS=1", *FILES, "-o", folder / "avr.elf")
    printed = run("simavr", "-m", "atmega328p", "-f", "16000000", folder / "avr.elf")
    return records(re.sub(r"\x1b\[\d*m|\.", "", printed))


def records(printed):
    """The byte strings that were printed under each name."""
    found = defaultdict(list)
    for name, digits in re.findall(r"<(\w)([^;]*);", printed):
        found[name].append(bytes.fromhex(digits))
    return found


def folded(nonce):
    """The nonce on the air, for the four bytes that the encoder was given."""
    number = int.from_bytes(nonce, "big")
    return (number ^ number >> 18) % 2**18
