"""Showing how far a run has come."""

import sys
import time
from collections.abc import Callable
from typing import TypeVar

from ._types import Progress

Show = Callable[[float], object]
Result = TypeVar("Result")


def showing(progress: Progress, work: Callable[[Show | None], Result]) -> Result:
    """Gives `work` the function to tell of the share done. True stands for a line on standard error."""
    if not callable(progress):
        if not isinstance(progress, int):
            raise TypeError(f"`progress` must be a bool or a function of the share done, not {progress!r}")
        if not progress:
            return work(None)
        start = time.monotonic()
        try:
            return showing(lambda share: _write(f"\r{share:4.0%} in {time.monotonic() - start:.1f} s"), work)
        finally:
            _write("\n")
    result = work(progress)
    progress(1.0)
    return result


def _write(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)
