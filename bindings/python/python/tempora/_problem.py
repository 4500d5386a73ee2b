"""An initial value problem as Python poses it, checked and in one form."""

import inspect
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._inputs import Variables
from ._options import Options, numbers
from ._types import Floats, Function, Progress


class Callee(NamedTuple):
    """One of the user's functions."""

    function: Function
    name: str
    signature: str
    """A letter for each argument before `args`: `t`, `y`, or `d` for the derivative."""
    is_vector: bool
    """Whether it gives a value for each state, or just one."""
    is_vectorized: bool = False
    broadcasts: bool = False
    """Whether one number may stand for all its values."""
    wrong_shape: type[Exception] = ValueError

    def fits(self, shape: tuple[int, ...], size: int) -> bool:
        return math.prod(shape) == size == max(shape) if shape else self.broadcasts or size == 1


class Event(NamedTuple):
    when: Callee
    direction: str
    terminal: int
    """The occurrence that ends the run, or 0."""
    reset: Callee | None


class Derivatives(NamedTuple):
    """What the user says of the Jacobian. Compiled functions need none of it."""

    jacobian: Any
    """A `Callee` or a matrix, or None."""
    sparsity: Any = None
    band: tuple[int, int] | None = None
    """The diagonals below and above. A Jacobian is then packed as LSODA takes it."""
    is_transposed: bool = False


@dataclass(slots=True)
class Problem:
    equations: Callee
    args: tuple[Any, ...]
    t0: float
    t1: float
    y0: Floats
    """A complex state is its real and imaginary parts in turn."""
    is_complex: bool
    options: Options
    times: Floats | None = None
    compile: bool | None = None
    progress: Progress = False
    derivatives: Derivatives | None = None
    events: tuple[Event, ...] = ()
    yp0: Floats | None = None
    is_dense: bool = False
    is_logged: bool = False
    variables: Variables | None = None
    """The numbers in `args` that are the model's parameters."""
    response: tuple[tuple[str, Callee], ...] = ()

    @property
    def size(self) -> int:
        """As the user counts states."""
        return len(self.y0) // (1 + self.is_complex)

    @property
    def is_residual(self) -> bool:
        return "d" in self.equations.signature

    def reports_opening(self, event: int) -> bool:
        """Whether an event that is zero at the start may occur there, as in SciPy."""
        return self.events[event].reset is None and not (self.is_residual or self.variables)


def require_callable(function: Any, name: str) -> Function:
    if not callable(function):
        raise TypeError(f"`{name}` must be a function, not a `{type(function).__name__}`")
    return function  # type: ignore[no-any-return]


def initial_state(given: Any, name: str = "y0") -> tuple[Floats, bool]:
    """The real numbers of a state, and whether it is complex."""
    array = numbers(given, name)
    if array.ndim != 1:
        raise ValueError(f"`{name}` must be 1-dimensional.")
    is_complex = array.dtype.kind == "c"
    array = array.view(float) if is_complex else array
    if not all(map(math.isfinite, array.tolist() if len(array) < 32 else (array.min(), array.max()))):
        raise ValueError(f"All components of the initial state `{name}` must be finite.")
    return array, is_complex


def read_events(given: Any, args: tuple[Any, ...], is_residual: bool) -> tuple[Event, ...]:
    if not (callable(given) or isinstance(given, Iterable)):
        raise TypeError(f"`events` must be a function or a list of them, not a `{type(given).__name__}`")
    functions = [given] if callable(given) else given
    return tuple(_event(function, f"events[{k}]", args, is_residual) for k, function in enumerate(functions))


def _event(function: Any, name: str, args: tuple[Any, ...], is_residual: bool) -> Event:
    def callee(part: Any, name: str, is_vector: bool) -> Callee:
        takes_rates = is_residual and not _takes(require_callable(part, name), 2 + len(args))
        return Callee(require_callable(part, name), name, "tyd" if takes_rates else "ty", is_vector)

    count, direction = getattr(function, "terminal", None) or 0, getattr(function, "direction", 0)
    if not (isinstance(count, (int, float, np.number, np.bool_)) and count >= 0 and float(count).is_integer()):
        raise ValueError("The `terminal` attribute of each event must be a boolean or positive integer.")
    if not isinstance(direction, (int, float, np.number)):
        raise TypeError(f"the `direction` of `{name}` must be a number, not {direction!r}")
    reset = getattr(function, "reset", None)
    return Event(
        callee(function, name, False),
        "Rising" if direction > 0 else "Falling" if direction < 0 else "Both",
        int(count),
        None if reset is None else callee(reset, f"{name}.reset", True),
    )


def _takes(function: Function, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True
