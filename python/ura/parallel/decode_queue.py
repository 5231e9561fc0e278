"""Import these from `ura.errors` and `ura.parallel`."""

from ura.errors import describe
from ura.parallel.job_queue import Outcome

__all__ = ["Outcome", "describe"]
