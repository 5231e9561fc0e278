"""Files from GNU Radio's own File Meta Sink."""

import numpy as np
import pmt
from gnuradio import blocks, gr

_SOURCES = {
    "complex64": (blocks.vector_source_c, blocks.GR_FILE_FLOAT),
    "float32": (blocks.vector_source_f, blocks.GR_FILE_FLOAT),
    "int16": (blocks.vector_source_s, blocks.GR_FILE_SHORT),
    "uint8": (blocks.vector_source_b, blocks.GR_FILE_BYTE),
}


def record_meta(path, items, rate, detached=False, segment=1_000_000, tags=(), **options):
    """Record (count, vector length) `items`. `tags` are (offset, key, Python value)."""
    made = []
    for offset, key, value in tags:
        made.append(gr.tag_t())
        if key == "rx_time":
            value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
        else:
            value = pmt.to_pmt(value)
        made[-1].offset, made[-1].key, made[-1].value = offset, pmt.intern(key), value
    source, kind = _SOURCES[items.dtype.name]
    is_complex = options.get("is_complex", np.iscomplexobj(items))
    sink = blocks.file_meta_sink(
        items[0].nbytes, str(path), rate, 1, kind, is_complex, segment, pmt.make_dict(), detached
    )
    top = gr.top_block()
    top.connect(source(items.ravel(), False, items.shape[1], made), sink)
    top.run()
    sink.close()
    return path
