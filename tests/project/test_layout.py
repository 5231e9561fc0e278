"""The rules that keep the library easy to find one's way in."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

LIBRARY = Path(__file__).resolve().parents[2] / "python/ura"
FILES = sorted(LIBRARY.rglob("*.py"))
LAYERS = [
    "errors limits",
    "numerics",
    "dsp parts bounds",
    "scrambling scheme bits packets scoring trial codebooks",
    "channels encoder",
    "detection stitching frame",
    "parallel",
    "refinement baseline",
    "decoder",
    "simulation",
    "air",
    "recordings radio",
    "experiments",
]
"""A part imports only from its own layer and those before it."""
RANKS = {part: rank for rank, layer in enumerate(LAYERS) for part in layer.split()}
INNER_LAYERS = {
    "air": [
        "chunks faults decoders periodogram",
        "levels",
        "frame_stream",
        "bare beacon free",
        "kinds",
        "correction diagnosis",
        "receiving",
        "waveforms",
        "simulated",
    ],
    "recordings": ["storage", "formats"],
}
"""Likewise within a folder. What is not named stands above all that is."""
BESIDE = {"files", "plots", "__init__"}
"""These serve every layer: each of their modules stands above what it reads or draws."""
STARTERS = {"Thread", "Timer", "ThreadPoolExecutor", "ProcessPoolExecutor", "Popen", "fork"}


def part_of(path):
    return path.relative_to(LIBRARY).parts[0].removesuffix(".py")


def nodes(path):
    return ast.walk(ast.parse(path.read_text("utf-8")))


def imports(path):
    """Every dotted name that a file imports, in a function too."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def test_the_root_holds_only_what_a_first_program_touches():
    assert len(list(LIBRARY.glob("*.py"))) <= 13
    assert {part_of(path) for path in FILES} == RANKS.keys() | BESIDE


def test_no_part_imports_from_a_later_layer():
    upward = {
        (str(path.relative_to(LIBRARY)), name[1])
        for path in FILES
        for name in imports(path)
        if part_of(path) in RANKS and name[0] == "ura" and name[1:]
        if RANKS.get(name[1], -1) > RANKS[part_of(path)]
    }
    assert upward == set()


@pytest.mark.parametrize("folder", INNER_LAYERS)
def test_no_subfolder_imports_from_a_later_layer_or_from_one_beside_it(folder):
    layers = INNER_LAYERS[folder]
    ranks = {part: rank for rank, layer in enumerate(layers) for part in layer.split()}
    wrong = {
        (str(path.relative_to(LIBRARY)), ".".join(name))
        for path in (LIBRARY / folder).rglob("*.py")
        if (own := path.relative_to(LIBRARY).parts[1].removesuffix(".py")) in ranks
        for name in imports(path)
        if name[:2] == ["ura", folder] and name[2] != own
        if ranks.get(name[2], len(layers)) >= ranks[own]
    }
    assert wrong == set()


def test_no_modules_import_each_other_in_a_circle_not_even_inside_functions():
    def module(path):
        return ("ura", *path.relative_to(LIBRARY).with_suffix("").parts)

    graph = {tuple(p for p in module(path) if p != "__init__"): path for path in FILES}
    del graph["ura",]  # It names the whole library, and loads each part when that is first used.
    needs = {
        name: {tuple(each if tuple(each) in graph else each[:-1]) for each in imports(path)}
        - {name}
        for name, path in graph.items()
    }
    order = list(TopologicalSorter(needs).static_order())  # A circle raises, and is named.
    assert order.index(("ura", "air", "kinds")) < order.index(("ura", "air", "waveforms"))


def test_only_parallel_starts_a_thread_or_a_process():
    def starts(path):
        called = {ast.unparse(n.func).split(".")[-1] for n in nodes(path) if type(n) is ast.Call}
        modules = {name[0] for name in imports(path)}
        return called & STARTERS or modules & {"subprocess", "multiprocessing", "distributed"}

    assert {part_of(path) for path in FILES if starts(path)} == {"parallel"}


def test_only_plots_imports_matplotlib():
    drawing = [path for path in FILES if any(name[0] == "matplotlib" for name in imports(path))]
    assert {part_of(path) for path in drawing} == {"plots"}
