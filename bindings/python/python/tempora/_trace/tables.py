"""Interpolation in known data, as a deck's tables. Their knots are then located like any switch."""

import math
from typing import Any

import numpy as np

from .._native import table
from .algebra import polynomial
from .elementwise import where
from .refusal import refuse
from .registry import implements
from .values import StandIn, Value, is_symbolic, operand, shape_of, unwrap, wrap_array


def look_up(at: Value, x: Any, y: Any, interpolation: str = "Linear", outside: str = "Hold") -> Value:
    """Any further axes of `y` come first in the result."""
    x, y = np.asarray(unwrap(x), dtype=float), np.asarray(unwrap(y))
    if y.dtype.kind == "c":
        return look_up(at, x, y.real, interpolation, outside) + 1j * look_up(at, x, y.imag, interpolation, outside)
    if y.ndim > 1:
        return operand([look_up(at, x, row, interpolation, outside) for row in y])
    at, y = operand(at), y.astype(float, copy=False)
    if outside == "Extend":
        return table(at, x, y, interpolation, outside)
    # A table that holds its ends warns when a run passes them, and NumPy does not.
    margin = x[-1] - x[0]
    x, y = np.concatenate(([x[0] - margin], x, [x[-1] + margin])), np.concatenate((y[:1], y, y[-1:]))
    return table(at, x, y, interpolation, "Extend")


def element(array: Any, index: Value) -> Value:
    """The element of a known array at a symbolic index. It is NaN out of range, where Python would raise."""
    rows = np.moveaxis(np.asarray(unwrap(array)), 0, -1)
    count = rows.shape[-1]
    found = look_up(index, np.arange(-count, count) - 0.5, np.concatenate((rows, rows), -1), "Previous")
    return where((index < -count - 0.5) | (index > count - 0.5), math.nan, found)


@implements("interp")
def _interp(x: Value, xp: Value, fp: Value, left: Value = None, right: Value = None, period: Value = None) -> Value:
    if is_symbolic((xp, fp, period)):
        refuse("it interpolates in data that depend on the state")
    x, xp, fp = operand(x), np.asarray(unwrap(xp), dtype=float), np.asarray(unwrap(fp))
    if period is not None:
        knots = np.unique(np.concatenate((xp % period, [0, period])))
        return look_up(x % period, knots, np.interp(knots, xp, fp, period=period))
    result = look_up(x, xp, fp)
    result = result if left is None else where(x < xp[0], left, result)
    return result if right is None else where(x > xp[-1], right, result)


@implements("searchsorted")
def _searchsorted(a: Value, v: Value, side: str = "left") -> Value:
    knots = np.asarray(unwrap(a), dtype=float)
    knots = knots if side == "right" else np.nextafter(knots, math.inf)
    return look_up(v, np.concatenate(([knots[0] - 1 - abs(knots[0])], knots)), np.arange(len(knots) + 1), "Previous")


class Interpolant(StandIn):
    """One of SciPy's interpolators of one variable, or NumPy's polynomials."""

    __slots__ = ("__real__",)

    def __init__(self, real: Any) -> None:
        self.__real__ = real

    @staticmethod
    def takes(real: object) -> bool:
        return any(kind.__name__ in _KINDS for kind in type(real).__mro__)

    def __call__(self, x: Value, *args: Any) -> Value:
        real = self.__real__
        if not is_symbolic(x):
            return wrap_array(np.asarray(real(unwrap(x), *args)), False)
        if args:
            real = real.derivative(*args)
        name = next(kind.__name__ for kind in type(real).__mro__ if kind.__name__ in _KINDS)
        x = operand(x)
        if shape_of(x) and np.ndim(real(_KINDS[name][1](real))):
            refuse("it interpolates several series at several points")
        return _KINDS[name][0](real, x)


def _pieces(knots: Any, coefficients: Any, x: Value, extrapolate: Any = True) -> Value:
    """Polynomials in the distance from each knot, with the highest power first."""
    is_piece = np.diff(knots) > 0
    starts, coefficients = knots[:-1][is_piece], np.moveaxis(coefficients[:, is_piece], 1, -1)
    if extrapolate == "periodic":
        x = knots[0] + (x - knots[0]) % (knots[-1] - knots[0])
    if len(starts) == 1:
        result = polynomial(operand(coefficients[..., 0]), x - starts[0])
    else:
        distance = x - look_up(x, starts, starts, "Previous")
        result = polynomial([look_up(x, starts, each, "Previous") for each in coefficients], distance)
    return result if extrapolate else where((x < knots[0]) | (x > knots[-1]), math.nan, result)


def _spline(knots: Any, degree: int, derivative: Any, x: Value, extrapolate: Any = True) -> Value:
    powers = range(degree, -1, -1)
    return _pieces(knots, np.array([derivative(knots[:-1], k) / math.factorial(k) for k in powers]), x, extrapolate)


def _b_spline(real: Any, x: Value) -> Value:
    def derivative(at: Any, order: int) -> Any:
        return np.moveaxis(real(at, order), real.axis, 0)

    return _spline(np.unique(real.t[real.k : len(real.t) - real.k]), real.k, derivative, x, real.extrapolate)


def _fitted_spline(real: Any, x: Value) -> Value:
    knots = real.get_knots()
    if real.ext not in (0, "extrapolate"):
        refuse("a spline that does not extrapolate is not traced")
    return _spline(knots, len(real.get_coeffs()) - len(knots) + 1, real, x)


def _interp1d(real: Any, x: Value) -> Value:
    knots, values, kind = real.x, np.moveaxis(real.y, real.axis, -1), real._kind
    if kind == "linear":
        result = look_up(x, knots, values, "Linear", "Extend")
    elif kind == "previous":
        result = look_up(x, knots, values, "Previous")
    elif kind == "spline":
        result = _b_spline(real._spline, x)
        result = result[0] if values.ndim == 1 and not shape_of(x) else result
    elif kind in ("nearest", "nearest-up"):
        result = look_up(x, np.concatenate((knots[:1], (knots[1:] + knots[:-1]) / 2)), values, "Previous")
    else:
        refuse(f"`interp1d` of the kind {kind!r} is not traced")
    if isinstance(real.fill_value, str):
        return result
    fills = real.fill_value if isinstance(real.fill_value, tuple) else (real.fill_value,) * 2
    below, above = (math.nan, math.nan) if real.bounds_error else fills
    return where(x < knots[0], below, where(x > knots[-1], above, result))


def _mapped_polynomial(real: Any, x: Value) -> Value:
    offset, scale = real.mapparms()
    return polynomial(real.coef[::-1], offset + scale * x)


_KINDS: dict[str, Any] = {
    "interp1d": (_interp1d, lambda real: real.x[0]),
    "PPoly": (lambda real, x: _pieces(real.x, real.c, x, real.extrapolate), lambda real: real.x[0]),
    "BSpline": (_b_spline, lambda real: real.t[real.k]),
    "UnivariateSpline": (_fitted_spline, lambda real: real.get_knots()[0]),
    "poly1d": (lambda real, x: polynomial(real.coeffs, x), lambda _: 0.0),
    "Polynomial": (_mapped_polynomial, lambda _: 0.0),
}
"""By class: the symbolic call, and a point at which the real one is defined."""
