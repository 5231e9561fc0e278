import argparse
from importlib import import_module

import pytest

from ura_cli.flags.adding import hertz
from ura_cli.main import COMMANDS, main


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("2.4M", 2.4e6), ("1024k", 1_024_000), ("-400k", -400e3), ("868.3M", 868.3e6)),
        *(("433.92 MHz", 433.92e6), ("2.4MS/s", 2.4e6), ("2.45G", 2.45e9), ("250K", 250e3)),
        *(("1.001m", 1_001_000), ("915e6", 915e6), ("1_000", 1000), ("+.5k", 500), ("50Hz", 50)),
    ],
)
def test_a_number_with_a_prefix_is_the_same_float_as_with_an_exponent(text, value):
    assert hertz(text) == value


@pytest.mark.parametrize("text", ["", "M", "2,4M", "2.4MM", "1T", "k1", "snan", "9e999999G"])
def test_anything_else_is_refused(text):
    with pytest.raises(argparse.ArgumentTypeError, match="like 2.4e6, 2.4M or 1024k"):
        hertz(text)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_rate_and_frequency_flag_takes_them(command):
    parser = argparse.ArgumentParser()
    import_module(f"ura_cli.commands.{command}").add_arguments(parser)
    plain = [
        flag.dest for flag in parser._actions if flag.metavar == "HZ" and flag.type is not hertz
    ]
    assert plain == []


@pytest.mark.parametrize("modulation", ["bpsk", "gmsk"])
def test_they_give_the_same_file(tmp_path, modulation):
    for name, rate, shift in (("a.cf32", "2.4M", "-400k"), ("b.cf32", "2.4e6", "-400e3")):
        flags = "--free", "--modulation", modulation, "--radio-rate", rate, "--shift", shift
        assert main(["encode", "hello", *flags, "--seed", "1", "-o", str(tmp_path / name)]) == 0
    assert (tmp_path / "a.cf32").read_bytes() == (tmp_path / "b.cf32").read_bytes()
