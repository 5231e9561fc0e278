"""What Companion's variables ask of a block: sliders give floats, and may move at any time."""

import functools
import inspect
import typing
from collections.abc import Callable
from typing import Any

import gnuradio.gr as gr


def whole(value: Any) -> Any:
    """A float such as 9.0 as an int. Anything else is left to be taken or refused."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def taking_floats(method: Callable[..., Any]) -> Callable[..., Any]:
    """Make `method` take 9.0 for each argument that is annotated as an int."""
    signature = inspect.signature(method)
    hints = {name: each.annotation for name, each in signature.parameters.items()}
    counts = {name for name, hint in hints.items() if int in (hint, *typing.get_args(hint))}

    @functools.wraps(method)
    def call(*values: Any, **named: Any) -> Any:
        bound = signature.bind(*values, **named)
        for name in counts & bound.arguments.keys():
            bound.arguments[name] = whole(bound.arguments[name])
        return method(*bound.args, **bound.kwargs)

    return call


def cannot_change(owner: object, label: str, value: Callable[[], object]) -> None:
    """The callback of a parameter that cannot follow its variable: it says so, once.

    Args:
        owner: The block, or the scheme or waveform.
        value: Shows Companion which variables to watch. It is never called.
    """
    _tell(owner.alias() if hasattr(owner, "alias") else type(owner).__name__, label)


@functools.cache
def _tell(name: str, label: str) -> None:
    gr.logger(name).warn(
        f"'{label}' cannot change while the flowgraph runs, and keeps its first value: "
        "set the variable in Companion, and run again"
    )
