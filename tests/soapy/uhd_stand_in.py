"""Run a generated flowgraph with the simulated radio in the place of UHD, which is never loaded.

Usage: uhd_stand_in.py FLOWGRAPH.py [ARGUMENTS]. The sink prints each tag that reaches it.
"""

import json
import runpy
import sys
import types

import gnuradio
import numpy as np
import pmt
from gnuradio import gr, ura

CARRIER, GAIN = 915e6, 30


class TagPrinter(gr.sync_block):
    def __init__(self):
        super().__init__("tag_printer", [np.complex64], None)

    def work(self, input_items, output_items):
        for tag in self.get_tags_in_window(0, 0, len(input_items[0])):
            fields = {"offset": tag.offset, "key": str(tag.key), "value": pmt.to_python(tag.value)}
            if pmt.is_tuple(tag.value):
                fields["uint64"] = pmt.is_uint64(pmt.tuple_ref(tag.value, 0))
            sys.stdout.write(json.dumps(fields) + "\n")
        return len(input_items[0])


class Usrp(gr.hier_block2):
    def __init__(self, inputs, outputs):
        signatures = (gr.io_signature(count, count, 8) for count in (inputs, outputs))
        super().__init__("usrp", *signatures)

    def __getattr__(self, name):
        return (lambda *arguments: None) if name.startswith("set_") else super().__getattr__(name)


def usrp_source(device, channels):
    usrp = Usrp(0, channels)
    usrp.radio = ura.soapy_source(device, CARRIER, GAIN, channels=channels, timeout=240)
    for channel in range(channels):
        usrp.connect((usrp.radio, channel), (usrp, channel))
    return usrp


def usrp_sink(device, channels, length_tag=""):
    assert not length_tag, "with a length tag, UHD ignores tx_sob and tx_eob"
    usrp = Usrp(channels, 0)
    usrp.radio = ura.soapy_sink(device, CARRIER, GAIN, channels=channels, timeout=240)
    usrp.printer = TagPrinter()
    for channel in range(channels):
        usrp.connect((usrp, channel), (usrp.radio, channel))
    usrp.connect((usrp, 0), usrp.printer)
    return usrp


if __name__ == "__main__":
    gnuradio.uhd = sys.modules["gnuradio.uhd"] = types.SimpleNamespace(
        usrp_source=usrp_source,
        usrp_sink=usrp_sink,
        stream_args=lambda channels, **others: len(channels),
        time_spec=float,
    )
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
