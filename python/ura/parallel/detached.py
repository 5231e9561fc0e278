"""A call that may hang, such as to a driver or a network, and that nobody has to wait for."""

import threading
from collections.abc import Callable
from concurrent.futures import Future

from ura.parallel.pool import Result


def detached(function: Callable[[], Result], name: str) -> Future[Result]:
    """Start `function` on a thread that does not keep the program from ending."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(function())
        except Exception as error:
            future.set_exception(error)

    future.set_running_or_notify_cancel()
    threading.Thread(target=run, name=name, daemon=True).start()
    return future
