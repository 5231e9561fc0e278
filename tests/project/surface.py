"""Looks up what the lines of tests/data/released.txt name in today's product."""

import argparse
import inspect
import pkgutil
import re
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


def has(value, item):
    """Whether a Python object has a ``.member``, a ``keyword=`` or ``(its first arguments)``."""
    if item.startswith("."):
        return hasattr(value, item[1:]) or item[1:] in getattr(value, "__dataclass_fields__", ())
    signature = inspect.signature(value)
    if item.startswith("("):
        first = item.strip("()").split()
        return list(signature.parameters)[: len(first)] == first
    arguments = signature.parameters.values()
    return any(each.name == item[:-1] or each.kind is each.VAR_KEYWORD for each in arguments)


def companion_blocks():
    for path in (Path(__file__).parents[2] / "grc").glob("*.block.yml"):
        block = yaml.safe_load(path.read_text("utf-8"))
        name, parameters = f"block {block['id']}", block.get("parameters", [])
        yield f"{name} parameters", {each["id"] for each in parameters}
        for each in parameters:
            options = each.get("options", [])
            yield f"{name} {each['id']}", {str(option).replace(" ", "") for option in options}
        for side in ("inputs", "outputs"):
            ports = block.get(side, [])
            kinds = ["id" if port.get("domain") == "message" else "dtype" for port in ports]
            yield f"{name} {side}", {port[kind] for port, kind in zip(ports, kinds, strict=True)}


def flags():
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"ura_cli.commands.{command}").add_arguments(parser)
        yield f"command {command}", set(parser._option_string_actions)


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
        yield f"keys {block} {port}", set(keys)


def missing(lines):
    """Each item of the lines that is no longer there."""
    offered = dict([*companion_blocks(), *flags(), *metadata_keys()])
    for line in lines:
        name, _, rest = line.partition(":")
        items = re.findall(r"\(.*?\)|\S+", rest)
        if " " in name:
            yield from (f"{name} {item}" for item in items if item not in offered.get(name, ()))
        else:
            value = pkgutil.resolve_name(name.replace("gnuradio.ura.", "gnuradio.ura:"))
            yield from (f"{name} {item}" for item in items if not has(value, item))
