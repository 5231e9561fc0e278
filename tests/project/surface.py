"""Lists what programs and flowgraphs may rely on, one fact to a line.

At a release, add today's lines to tests/data/released.txt:

    ./run python -m tests.project.surface
"""

import argparse
import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import yaml
from gnuradio import gr
from gnuradio import ura as gr_ura

from tests.gr_ura.flowgraphs import SMALL, Inbox, feed, run
from tests.gr_ura.radio_streams import WAVEFORM
from tests.ura.air.channel import stream_of
from ura.air.simulated import Scene, simulate_crowd
from ura.channels import EqualPower
from ura_cli.main import COMMANDS

PACKAGES = (
    "air air.receiving air.simulated channels detection experiments parallel radio recordings trial"
)
MODULES = ["ura", "gnuradio.ura"] + [f"ura.{name}" for name in PACKAGES.split()]


def parameters(name, function):
    yield name
    arguments = inspect.signature(function).parameters.values()
    # A keyword may be added without moving `**options`.
    for position, each in enumerate(sorted(arguments, key=lambda a: a.kind is a.KEYWORD_ONLY)):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else f"argument {position}"
        simple = isinstance(each.default, int | float | str | tuple | None)
        yield f"{name} {place} {each.name}" + (f"={each.default!r}" if simple else "")


def members(name, kind):
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    is_block = issubclass(kind, gr.basic_block)
    for member, value in inspect.getmembers(kind):
        function = value.fget if isinstance(value, property) else value
        ours = getattr(function, "__module__", None) or ""
        if member.startswith("_") or not ours.startswith(("ura", "gnuradio.ura")):
            continue
        if isinstance(value, property):
            yield f"{name}.{member}"
        elif not is_block or member.startswith(("set_", "widget")):
            yield from parameters(f"{name}.{member}", value)


def python_names():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            yield full
            if inspect.isfunction(value):
                yield from parameters(full, value)
            elif inspect.isclass(value) and not issubclass(value, Exception):
                yield from parameters(full, value)
                yield from members(full, value)


def companion_blocks():
    for path in (Path(__file__).parents[2] / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text("utf-8"))
        name = f"block {block['id']}"
        yield name
        for each in block.get("parameters", []):
            yield f"{name} parameter {each['id']}={each.get('default')!r}"
            yield from (
                f"{name} parameter {each['id']} option {o}" for o in each.get("options", [])
            )
        for side in ("inputs", "outputs"):
            for port in block.get(side, []):
                kind = port.get("domain", "stream")
                yield f"{name} {side} {kind} {port['id' if kind == 'message' else 'dtype']}"


def flags():
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"ura_cli.commands.{command}").add_arguments(parser)
        for action in parser._actions:
            yield from (f"command {command} {flag}" for flag in action.option_strings)


def metadata_keys():
    top = gr.top_block()
    source = gr_ura.cell_source(SMALL, 4, users=3, model=EqualPower(10), frames=1, vector=True)
    receiver, board = gr_ura.receiver(SMALL, 4, vector=True), gr_ura.scoreboard()
    top.connect(source, receiver)
    top.msg_connect(source, "sent", board, "sent")
    top.msg_connect(receiver, "frames", board, "frames")
    samples = stream_of(WAVEFORM, 1)[0]
    air = gr_ura.air_receiver(WAVEFORM, len(samples))
    feed(top, air, samples)
    free = gr_ura.free_receiver(waveform := gr_ura.FreeRunning(), 1, threads=1)
    feed(top, free, simulate_crowd(waveform, [b""], 1, Scene((30, 30)), seed=0).samples)
    ports = [(source, "sent"), (board, "scores"), (free, "messages")]
    ports += [
        (block, port) for block in (receiver, air) for port in ("messages", "frames", "details")
    ]
    inboxes = {(type(block).__name__, port): Inbox(top, block, port) for block, port in ports}
    run(top)
    for (block, port), inbox in inboxes.items():
        keys = inbox.pdus[0][0] if port in ("messages", "sent") else inbox.dicts[0]
        yield from (f"metadata {block} {port} {key}" for key in keys)


def surface():
    return {*python_names(), *companion_blocks(), *flags(), *metadata_keys()}


if __name__ == "__main__":
    listing = Path(__file__).parents[1] / "data/released.txt"
    lines = surface().union(listing.read_text("utf-8").splitlines())
    listing.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")
