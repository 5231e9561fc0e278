"""Every .block.yml, through Companion's own loader and code generator."""

import ast
import inspect
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, gr
from gnuradio import ura as gr_ura
from gnuradio.grc.core import Constants
from gnuradio.grc.core.platform import Platform

import ura
from tests.gr_ura.flowgraphs import Inbox, logged, run
from ura.recordings import open_recording

FOLDER = Path(__file__).resolve().parents[2] / "grc"
FILES = [yaml.safe_load(path.read_text("utf-8")) for path in sorted(FOLDER.glob("*.block.yml"))]
every_block = pytest.mark.parametrize("key", [data["id"] for data in FILES])

AWKWARD = 'it\'s "my" C:\\new ${x} %s {0} # self.scheme); é\n__import__("os")'
GROUPS = {"Bare Frames", "Beacon", "Free-Running", "Radios and Recordings", "Text and Packets"}
VARIABLES = {
    "variable_ura_scheme": "scheme",
    "variable_ura_waveform": "waveform",
    "variable_ura_free_running": "waveform",
}
FREE_RUNNING = """variable_ura_free_running ura_crowd_source ura_free_receiver ura_free_transmitter
    ura_packet_display""".split()
BUILT_FROM_DEFAULTS = """air_receiver beacon_source cell_device crowd_source free_receiver
    free_transmitter packet_display status_display device_display
    cell_source channel display encoder receiver scoreboard slotter text_sink
    text_to_message transmitter""".split()


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    """Companion with our blocks and only the stock files that it needs, which loads quickly."""
    folder = tmp_path_factory.mktemp("stock")
    version = (gr.major_version(), gr.api_version(), gr.minor_version())
    companion = Platform(name="test", prefs=gr.prefs(), version=gr.version(), version_parts=version)
    for stock in map(Path, companion.config.block_paths):
        for pattern in ("options.block.yml", "variable.block.yml", "*.domain.yml"):
            for path in stock.glob(pattern):
                (folder / path.name).write_bytes(path.read_bytes())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Constants, "CACHE_FILE", str(folder / "cache.json"))
        companion.build_library([str(folder), str(FOLDER)])
    return companion


def place(platform, key, /, **settings):
    """One block with these settings, in a flowgraph that has the variables it refers to."""
    flowgraph = platform.make_flow_graph()
    flowgraph.options_block.params["id"].set_value("example")
    flowgraph.options_block.params["generate_options"].set_value("qt_gui")
    other = "variable_ura_waveform" if key in FREE_RUNNING else "variable_ura_free_running"
    for variable, name in VARIABLES.items():
        if variable not in (key, other):
            flowgraph.new_block(variable).params["id"].set_value(name)
    speed = flowgraph.new_block("variable")
    speed.params["id"].set_value("slider")
    speed.params["value"].set_value("7")
    block = flowgraph.new_block(key)
    block.params["id"].set_value(VARIABLES.get(key, "subject"))
    for param in block.params.values():
        if param.dtype == "real" and not param.value:  # The user must choose, as for a frequency.
            param.set_value("1")
    for name, value in settings.items():
        block.params[name].set_value(value)
    flowgraph.rewrite()
    flowgraph.validate()
    return block


def generate(platform, block, folder):
    generator = platform.Generator(block.parent_flowgraph, str(folder))
    generator.write()
    return ast.parse(Path(generator.file_path).read_text("utf-8"))


def choices(platform, key):
    """The defaults, and then each option of each menu."""
    yield {}
    for name, param in place(platform, key).params.items():
        if param.is_enum():
            yield from ({name: option} for option in param.options if option != param.value)


def errors(block):
    return [text for part, text in block.iter_error_messages() if not part.is_port]


def build(block):
    """Run the block's own line of the generated code."""
    line = block.templates.render("make").split("\nself.")[0]
    return eval(line, dict(block.parent_flowgraph.namespace))


@every_block
def test_it_is_in_a_group_with_help(platform, key):
    block = platform.blocks[key]
    module, group = (part.strip("[]") for part in block.category)
    assert module == "URA" and group in GROUPS
    assert len(block.documentation[""]) > 100


def test_every_block_has_a_file():
    classes = [name for name in dir(gr_ura) if inspect.isclass(getattr(gr_ura, name))]
    keys = {f"ura_{name}" for name in classes if name.islower()}
    assert keys == {data["id"] for data in FILES} - set(VARIABLES)


@every_block
def test_every_choice_generates_calls_that_the_python_takes(platform, key, tmp_path):
    for settings in choices(platform, key):
        tree = generate(platform, place(platform, key, **settings), tmp_path)
        compile(tree, key, "exec")
        calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
        named = [(ast.unparse(call.func), call) for call in calls]
        assert any(name.startswith("ura.") for name, _ in named)
        for name, call in named:
            keywords = dict.fromkeys(keyword.arg for keyword in call.keywords)
            if name.startswith("ura.") and "(" not in name:
                inspect.signature(eval(name, {"ura": gr_ura})).bind(*call.args, **keywords)


@every_block
def test_awkward_text_stays_text(platform, key, tmp_path):
    (data,) = (data for data in FILES if data["id"] == key)
    kinds = ("string", "file_open", "file_save")
    names = [param["id"] for param in data.get("parameters", []) if param["dtype"] in kinds]
    texts = {name: f"{name} {AWKWARD}" for name in names}
    seen = set()
    for settings in choices(platform, key) if texts else ():
        tree = generate(platform, place(platform, key, **settings, **texts), tmp_path)
        seen |= {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
        assert "__import__" not in {getattr(node, "id", "") for node in ast.walk(tree)}
    assert set(texts.values()) <= seen


@pytest.mark.parametrize("name", BUILT_FROM_DEFAULTS)
def test_every_choice_is_valid_and_has_the_ports_that_companion_draws(platform, name):
    for settings in choices(platform, f"ura_{name}"):
        if settings == {"model": "measured"}:
            continue
        block = place(platform, f"ura_{name}", **settings)
        assert not errors(block)
        made = build(block)
        sides = (
            (block.sinks, made.message_ports_in(), made.in_sig()),
            (block.sources, made.message_ports_out(), made.out_sig()),
        )
        for ports, names, types in sides:
            drawn = {port.key for port in ports if port.domain == "message"}
            assert drawn == set(pmt.to_python(names)) - {"system"}
            sizes = [port.item_size for port in ports if port.domain == "stream"]
            assert sizes == [dtype.itemsize for dtype in types]


@pytest.mark.parametrize(
    ("key", "settings", "cause"),
    [
        ("variable_ura_scheme", {"slot_bits": 40}, "slot_bits must be from 1 to 22"),
        ("variable_ura_scheme", {"source": "file", "path": "absent.toml"}, "absent.toml"),
        ("ura_receiver", {"antennas": 0}, "antennas"),
        ("ura_receiver", {"antennas": 5000}, "antennas"),
        ("ura_receiver", {"scheme": "slider"}, "ura.Scheme"),
        ("ura_cell_source", {"users": -1}, "users"),
        ("ura_cell_source", {"model": "measured"}, "path"),
        ("ura_channel", {"speed_kmh": -5}, "speed_kmh"),
        ("ura_free_receiver", {"antennas": 65}, "antennas"),
        ("ura_free_transmitter", {"shift": 400e3}, "shift"),
        ("ura_transmitter", {"scheme": "missing"}, "missing"),
    ],
)
def test_a_mistake_shows_before_the_run(platform, key, settings, cause):
    assert cause in " ".join(errors(place(platform, key, **settings)))


def test_the_scheme_block_gives_each_kind_of_scheme(platform, tmp_path):
    saved, path = ura.Scheme(5, 11, 77, "fourier", 9), tmp_path / "my scheme's file.toml"
    ura.save_scheme(saved, path)
    tree = {"source": "tree", "slots": 17, "slot_bits": 14, "slot_length": 167}
    for settings, expected in (
        ({}, ura.Scheme()),
        (tree, ura.TreeScheme()),
        ({"source": "file", "path": path}, saved),
    ):
        block = place(platform, "variable_ura_scheme", **settings)
        assert not errors(block)
        assert block.parent_flowgraph.namespace["scheme"] == expected
        line = block.get_var_make().partition("self.scheme = scheme = ")[2]
        assert eval(line, {"ura": gr_ura}) == expected


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("ura_cell_source", {"users": "slider"}),
        ("ura_cell_source", {"power_dbm": "slider"}),
        ("ura_cell_source", {"speed_kmh": "slider"}),
        ("ura_channel", {"snr_db": "slider"}),
        ("ura_crowd_source", {"load": "slider"}),
        ("ura_soapy_source", {"frequency": "slider"}),
    ],
)
def test_a_slider_calls_the_blocks_setter(platform, key, settings, tmp_path):
    block = place(platform, key, **settings)
    (name,) = settings
    code = ast.unparse(generate(platform, block, tmp_path))
    assert f"self.subject.set_{name}(self.slider)" in code


OWN_PARTS = """
import numpy as np
import ura

used = set()
matrix = np.exp(2j * np.pi * np.random.default_rng(0).random((256, 64)))

def detector(slot, codebook, users):
    used.add("detector")
    return ura.detection.least_squares(slot, codebook, np.argsort(-codebook.energy(slot))[:2])

def stitcher(detections, users):
    used.add("stitcher")
    return ura.stitching.stitch(detections)

class Mine(ura.channels.EqualPower):
    def generate(self, *arguments):
        used.add("model")
        return super().generate(*arguments)
"""


def test_a_python_module_block_supplies_all_four_parts(platform, tmp_path, monkeypatch):
    source = place(platform, "ura_cell_source", users=2, antennas=8, frames=3, model="own")
    flowgraph = source.parent_flowgraph
    flowgraph.options_block.params["generate_options"].set_value("no_gui")
    scheme = {"slot_bits": 8, "slot_length": 64, "own_codebook": "mine.matrix"}
    parts = {"own_detector": "mine.detector", "own_stitcher": "mine.stitcher"}
    receiver = flowgraph.new_block("ura_receiver")
    for block, settings in [
        (flowgraph.new_block("epy_module"), {"id": "mine", "source_code": OWN_PARTS}),
        (flowgraph.get_block("scheme"), scheme),
        (source, {"own_model": "mine.Mine(5)"}),
        (receiver, {"id": "receiver", "antennas": 8, "refine": "False", **parts}),
    ]:
        for name, value in settings.items():
            block.params[name].set_value(value)
    flowgraph.remove_element(flowgraph.get_block("waveform"))
    flowgraph.rewrite()
    flowgraph.connect(source.sources[0], receiver.sinks[0])
    flowgraph.validate()
    assert not list(flowgraph.iter_error_messages())
    generate(platform, source, tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    program = runpy.run_path(str(tmp_path / "example.py"))
    top = program["example"]()
    top.run()
    assert top.receiver.receiver.counts.messages == 6
    assert program["mine"].used == {"detector", "stitcher", "model"}
    np.testing.assert_allclose(
        top.scheme.codebook.codewords([7]), program["mine"].matrix[[7]], 1e-5
    )


def variable_parameters(key):
    """Those of a block file that can hold a variable. Menus cannot."""
    (data,) = (data for data in FILES if data["id"] == key)
    return [p for p in data.get("parameters", []) if p["dtype"] not in ("enum", "gui_hint")]


@every_block
def test_each_parameter_follows_its_variable_or_says_that_it_cannot(platform, key):
    names = [param["id"] for param in variable_parameters(key)]
    maker = getattr(gr_ura, key.removeprefix("ura_"), None)
    for settings in choices(platform, key):
        block = place(platform, key, **settings)
        for name in names:
            block.params[name].set_value(f"the_{name}_variable")
            block.params[name]._stringify_flag = False
        code = block.templates.render("var_make" if key in VARIABLES else "make")
        callbacks = block.get_callbacks()
        for name in names:
            if f"the_{name}_variable" in code:
                assert f"the_{name}_variable" in " ".join(callbacks), (
                    f"give {name} a callback: a setter, or ura.cannot_change"
                )
        for callback in callbacks:
            called = callback.partition("(")[0]
            assert called == "ura.cannot_change" or hasattr(maker, called.split(".")[-1])


@pytest.mark.parametrize("key", ["ura_cell_source", "variable_ura_scheme"])
def test_a_variable_that_cannot_be_followed_is_named_once(platform, key, tmp_path, capfd):
    block = place(platform, key, seed="slider")
    tree = generate(platform, block, tmp_path)
    (setter,) = (node for node in ast.walk(tree) if getattr(node, "name", "") == "set_slider")
    names = {"ura": gr_ura}
    exec(ast.unparse(setter), names)
    top = SimpleNamespace(scheme=ura.Scheme(), subject=gr_ura.text_sink())
    for value in (8.0, 9.0):
        names["set_slider"](top, value)
    assert logged(capfd).lower().count("seed' cannot change while the flowgraph runs") == 1


NEEDED = {"frequency": "915e6", "host": "localhost", "number": "7", "seed": "7"}


@every_block
def test_a_float_serves_wherever_a_whole_number_does(platform, key, tmp_path):
    params = variable_parameters(key)
    assert "int" not in {param["dtype"] for param in params}, "Companion would refuse 9.0"
    settings = {param["id"]: NEEDED.get(param["id"], param.get("default", "1")) for param in params}
    for check in platform.blocks[key].asserts:
        if (name := check.removesuffix(" % 1 == 0")) in settings and settings[name] == "0":
            settings[name] = "2"  # Zero often stands for None.
    if "sigmf" in key:
        stored = FOLDER.parent / "tests" / "data" / "stored" / "packets.sigmf-meta"
        settings["path"] = str(stored if "source" in key else tmp_path / "new")
        settings["antennas"] = str(open_recording(stored).antennas)
    floats = {
        name: f"{text}.0" if str(text).isdecimal() else text for name, text in settings.items()
    }
    plain, block = (place(platform, key, **each) for each in (settings, floats))
    assert not errors(block)
    sizes = [[port.item_size for port in (*each.sinks, *each.sources)] for each in (plain, block)]
    assert sizes[0] == sizes[1]
    if key in VARIABLES:
        names = dict(block.parent_flowgraph.namespace, self=SimpleNamespace())
        exec(block.get_var_make(), names)
        assert names[block.name] == plain.parent_flowgraph.namespace[block.name]
    else:
        build(block)


def test_a_setter_takes_a_sliders_float():
    source = gr_ura.cell_source(ura.Scheme(4, 12, 128), 2.0, users=3.0, frames=1.0, vector=True)
    source.set_users(9.0)
    top = gr.top_block()
    top.connect(source, blocks.null_sink(16))
    sent = Inbox(top, source, "sent")
    run(top)
    assert len(sent.pdus) == 9
