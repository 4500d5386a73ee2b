"""The package's exceptions and warnings."""

import functools
import os
import sys
import warnings
from types import FrameType


class DeckError(ValueError):
    """A deck or a setting is refused. The message gives each mistake with its place."""


class CompileError(RuntimeError):
    """`compile=True` was given, and the function cannot be compiled."""


class IntegrationWarning(UserWarning):
    """A doubt about a result, such as a state that matters though it is below its absolute tolerance."""


class ODEintWarning(IntegrationWarning):
    """`odeint` has failed. If SciPy's `integrate` is imported, the warning is also of its class by this name."""


@functools.cache
def _joined(theirs: type[Warning]) -> type[Warning]:
    return type("ODEintWarning", (ODEintWarning, theirs), {})


def odeint_warning() -> type[Warning]:
    theirs = getattr(sys.modules.get("scipy.integrate"), "ODEintWarning", None)
    return ODEintWarning if theirs is None else _joined(theirs)


def warn(message: str, category: type[Warning] = IntegrationWarning) -> None:
    """Warns from the line that called into the package."""
    frame: FrameType | None = sys._getframe()
    level, package = 1, os.path.dirname(__file__) + os.sep
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
