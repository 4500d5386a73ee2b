"""The solution between steps."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._options import numbers
from ._types import Floats, States


class OdeSolution:
    """A continuous solution, as `dense_output=True` gives it. It pickles.

    Attributes:
        ts: The ends of the steps.
        t_min, t_max: The times that it covers. Beyond them, the outermost step's polynomial goes on.
    """

    def __init__(self, pieces: tuple[NDArray[Any], Floats, Floats], is_complex: bool) -> None:
        self._pieces, self._dtype = pieces, complex if is_complex else float
        ends, times, _ = pieces
        self.ts: Floats = np.concatenate((times[:1], times[ends - 1]))
        self.t_min, self.t_max = float(self.ts.min()), float(self.ts.max())

    def __call__(self, t: ArrayLike) -> States:
        """The state at a time, or a column for each of some times. At a reset it is the state before."""
        times = numbers(t, "t")
        if times.ndim > 1 or times.dtype.kind == "c":
            raise ValueError("`t` must be a float or a 1-D array.")
        _, knots, values = self._pieces
        rows = _native.interpolate(*self._pieces, times.reshape(-1)).reshape(times.size, len(values) // len(knots))
        return rows.view(self._dtype).T if times.ndim else rows.view(self._dtype)[0]


def constant(t: float, y: Floats, is_complex: bool) -> OdeSolution:
    return OdeSolution((np.ones(1, dtype=np.uintp), np.array([t]), y.copy()), is_complex)
