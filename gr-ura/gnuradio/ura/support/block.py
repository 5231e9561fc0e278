"""The base of every block: it outlives careless references, bad messages and floods."""

import inspect
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, product
from traceback import walk_stack
from typing import Any

import gnuradio.gr as gr
import numpy as np
import pmt
from gnuradio.ura.support.companion import taking_floats
from gnuradio.ura.support.exit_guard import stop_flowgraphs_at_exit
from gnuradio.ura.support.pdus import Pmt, kind_of, symbol, to_pmt
from gnuradio.ura.support.upstream import Upstream, upstream_of

from ura import UraError, limits
from ura.air.faults import Fault, Warner
from ura.errors import describe
from ura.numerics.arrays import ComplexArray

VECTOR_BUFFER_ITEMS = 2048
"""GNU Radio sizes buffers in bytes, which leaves few wide items. This many fill whole pages."""

_OWNERLESS: set["Block"] = set()


class Block(gr.basic_block):
    """A general block: subclasses write `general_work`, or have message ports alone.

    Attributes:
        error: Why it ended its stream early in this run, or None.
        refused: Messages that its ports could not take.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, method in list(vars(cls).items()):
            if name == "__init__" or name.startswith("set_"):
                setattr(cls, name, taking_floats(method))

    def __init__(self, name: str, in_sig: Any = None, out_sig: Any = None) -> None:
        super().__init__(name=name, in_sig=in_sig, out_sig=out_sig)
        self.error: str | None = None
        self.refused, self._outputs = 0, len(out_sig or ())
        if out_sig and np.dtype(out_sig[0]).shape:
            self.set_min_output_buffer(0, VECTOR_BUFFER_ITEMS)
        self._warner = Warner(lambda text: gr.logger(self.alias()).warn(text))
        self._flowgraph: weakref.ref[Any] | None = None
        self._wiring: object = None

    def to_basic_block(self) -> Any:
        """Tie this block's life to the flowgraph that is connecting it.

        GNU Radio holds no reference to a Python block, and crashes if one is collected.
        """
        if isinstance(caller := _calling_flowgraph(), gr.top_block):
            vars(caller).setdefault("_ura_blocks", set()).add(self)
            self._flowgraph = weakref.ref(caller)
        elif caller is not None:  # A hierarchical block may itself be collected while it runs.
            _OWNERLESS.add(self)
        return super().to_basic_block()

    def begin_stream(self) -> None:
        """Forget the last run. Called at each start, but not after lock and unlock."""

    def resume_stream(self) -> None:
        """Go on after unlock, which has emptied every buffer and zeroed the item counters."""

    def start(self) -> bool:
        stop_flowgraphs_at_exit()
        if self.detail() is self._wiring:  # Only unlock keeps a block's detail.
            self.resume_stream()
        else:
            self._wiring, self.error = self.detail(), None
            self.begin_stream()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Any input will do, however much room there is for output."""
        return [1] * ninputs

    def tag(self, ahead: int = 0, **tags: Any) -> None:
        """Tag every output's next item, or one that far `ahead`. None gives no tag."""
        values = {key: to_pmt(value) for key, value in tags.items() if value is not None}
        for port, (key, value) in product(range(self._outputs), values.items()):
            self.add_item_tag(port, self.nitems_written(port) + ahead, symbol(key), value)

    def warn_once(self, text: str) -> None:
        """Log a `Fault`, unless its cause has been logged. A line that never varies is its own."""
        self._warner(text)

    def warn_of(self, error: Exception, consequence: str) -> None:
        """Likewise for an error that was caught, after a few words on what was done about it."""
        self._warner(Fault.of(error, consequence))

    @contextmanager
    def tolerating(self, consequence: str) -> Iterator[None]:
        """Log a `UraError` in that way, and go on. One from a setter would close the window."""
        try:
            yield
        except UraError as error:
            self.warn_of(error, consequence)

    def fail(self, error: Exception) -> None:
        """Note and log why the stream cannot go on."""
        self.error = describe(error)
        gr.logger(self.alias()).error(self.error)

    def upstream(self) -> Upstream:
        """What feeds this block in the running flowgraph, as far as that can be told."""
        flowgraph = self._flowgraph and self._flowgraph()
        return upstream_of(self.alias(), flowgraph.edge_list() if flowgraph else "")

    def add_message_outputs(self, *ports: str) -> None:
        """Register output ports for `publish`."""
        for port in ports:
            self.message_port_register_out(pmt.intern(port))

    def publish(self, port: str, message: Pmt) -> None:
        """Send a message. Any thread may call this."""
        self.message_port_pub(symbol(port), message)

    def is_heard(self, port: str) -> bool:
        """Whether anything is connected to a message output."""
        return not pmt.is_null(self.message_subscribers(symbol(port)))

    def add_message_input(
        self, port: str, handler: Callable[[Pmt], None], backlog: int = limits.MAX_PORT_BACKLOG
    ) -> Callable[[Pmt], None]:
        """Register an input port. If `handler` raises, the cause is logged and the block goes on.

        Args:
            backlog: If more messages than this are waiting, the oldest are dropped.

        Returns:
            The handler with those guards around it.
        """

        def handle(message: Pmt) -> None:
            keep = backlog
            try:
                handler(message)
            except Exception as error:  # It would end the block's thread.
                self.refused += 1
                fault = Fault.of(error, f"ignoring a message on '{port}'")
                self._warner(Fault(f"{fault.cause} {kind_of(message)}", fault))
                keep = min(backlog, limits.MAX_BAD_PORT_BACKLOG)
            if self.shed(port, keep):
                self.warn_once(f"dropping messages on '{port}': they arrive too fast")

        self.message_port_register_in(pmt.intern(port))
        # GNU Radio finds a handler by looking its name up on the block.
        handle.__name__ = f"_handle_{port}"
        setattr(self, handle.__name__, handle)
        self.set_msg_handler(pmt.intern(port), handle)
        return handle

    def shed(self, port: str, keep: int) -> int:
        """Drop all but the newest `keep` messages that wait at a port, and return how many."""
        key, take = pmt.intern(port), self.gateway.delete_head_nowait
        surplus = max(self.nmsgs(key) - keep, 0)
        for _ in range(surplus):
            take(key)
        return surplus


def _calling_flowgraph() -> Any:
    # to_basic_block, a comprehension and a decorator lie in between.
    for frame, _ in islice(walk_stack(inspect.currentframe()), 5):
        if isinstance(caller := frame.f_locals.get("self"), gr.top_block | gr.hier_block2):
            return caller
    return None


def antenna_ports(antennas: int, vector: bool = False) -> list[Any]:
    """A block's `in_sig` or `out_sig`."""
    count = limits.whole_number("antennas", antennas, 1, limits.MAX_ANTENNAS)
    return [(np.complex64, (count,))] if vector else [np.complex64] * count


def read_antennas(items: Sequence[ComplexArray], start: int, stop: int) -> ComplexArray:
    """A range of `input_items`. It may be a view, which lasts until they are consumed."""
    if len(items) == 1:
        return np.atleast_2d(items[0][start:stop].T)
    return np.stack([port[start:stop] for port in items])


def write_antennas(items: Sequence[ComplexArray], samples: ComplexArray) -> int:
    """Copy as many samples as fit into `output_items`, and return how many."""
    count = min(samples.shape[1], *map(len, items))
    for port, values in zip(items, [samples.T] if items[0].ndim == 2 else samples, strict=True):
        port[:count] = values[:count]
    return count
