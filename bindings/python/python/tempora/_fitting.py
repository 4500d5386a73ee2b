"""Gradients in the forms that `scipy.optimize` takes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ._options import numbers
from ._types import Floats


class _Varied:
    def __init__(self, names: list[str], x0: Floats) -> None:
        self.names, self.x0 = names, x0

    def _read(self, x: ArrayLike) -> Floats:
        values = np.array(numbers(x, "x"), ndmin=1)
        if values.shape != self.x0.shape or values.dtype.kind == "c" or not np.isfinite(values).all():
            raise ValueError(f"`x` must be {len(self.names)} finite numbers, for {', '.join(self.names[:10])}")
        return values


class Objective(_Varied):
    """A number from a solve, with its gradient: `minimize(objective, objective.x0, jac=True)`.

    Attributes:
        names: The inputs.
        x0: The model's own values for them.
    """

    def __init__(self, names: list[str], x0: Floats, solve: Callable[[Floats], tuple[float, Floats] | None]) -> None:
        super().__init__(names, x0)
        self._solve = solve

    def __call__(self, x: ArrayLike) -> tuple[float, Floats]:
        """The value and the gradient. After a solve that fails, they are infinity and NaN, with a warning."""
        return self._solve(self._read(x)) or (np.inf, np.full(len(self.names), np.nan))


class Fit(_Varied):
    """The misfit to some data: `least_squares(fit.residuals, fit.x0, fit.jacobian)`.

    One solve gives the residuals and the Jacobian at a point. After a solve that fails they are NaN, with a warning.

    Attributes:
        names: The inputs.
        x0: The model's own values for them.
    """

    def __init__(
        self,
        names: list[str],
        x0: Floats,
        solve: Callable[[Floats], tuple[Floats, Floats] | None],
        data: Floats,
        sigma: ArrayLike,
    ) -> None:
        super().__init__(names, x0)
        self._solve, self._is_measured = solve, ~np.isnan(data)
        self._data = data[self._is_measured]
        self._sigma = np.broadcast_to(numbers(sigma, "sigma"), data.shape)[self._is_measured]
        if not (self._sigma > 0).all():
            raise ValueError("`sigma` must be positive")
        self._last: tuple[Floats, Floats, Floats] | None = None

    def _at(self, x: ArrayLike) -> tuple[Floats, Floats]:
        values, last = self._read(x), self._last
        if last is None or not np.array_equal(values, last[0]):
            shape = self._is_measured.shape
            y, slopes = self._solve(values) or (np.full(shape, np.nan), np.full((*shape, len(values)), np.nan))
            residuals = (y[self._is_measured] - self._data) / self._sigma
            last = self._last = values, residuals, slopes[self._is_measured] / self._sigma[:, None]
        return last[1].copy(), last[2].copy()

    def residuals(self, x: ArrayLike) -> Floats:
        """(model - data) / sigma for each measurement, state by state."""
        return self._at(x)[0]

    def jacobian(self, x: ArrayLike) -> Floats:
        """The derivative of each residual by each input."""
        return self._at(x)[1]

    def cost(self, x: ArrayLike) -> tuple[float, Floats]:
        """Half the sum of the squared residuals, and its gradient: `minimize(fit.cost, fit.x0, jac=True)`."""
        residuals, jacobian = self._at(x)
        return float(np.nan_to_num(residuals @ residuals / 2, nan=np.inf)), residuals @ jacobian


def measurements(data: ArrayLike, rows: int, times: int) -> Floats:
    array = np.atleast_2d(numbers(data, "data"))
    if array.shape != (rows, times) or array.dtype.kind == "c":
        raise ValueError(
            f"`data` must be real, with a row for each of {rows} states and a column for each of {times} times"
        )
    return array
