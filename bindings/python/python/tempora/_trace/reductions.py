"""Sums and extremes along axes, and differences between neighbours."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._native import full, reduce
from .elementwise import sqrt, squared_modulus, where
from .refusal import refuse
from .registry import implements
from .shapes import along, at_least, concatenate, moveaxis, pad, ravel, reshape, transpose, whole_numbers
from .values import Complex, Masked, Value, by_parts, empty, operand, shape_of

MOST_ACCUMULATED = 10_000
MOST_WEIGHTS = 400


def _reducing(name: str, neutral: float) -> Callable[..., Value]:
    def reduced(a: Value, axis: Any = None, *, keepdims: bool = False) -> Value:
        a = operand(a)
        if type(a) is Masked:
            a = where(a.mask, a.whole, neutral)
        if type(a) is Complex:
            refuse(f"the reduction `{name}` of complex numbers is not traced")
        shape = shape_of(a)
        if axis is None and len(shape) == 1 and shape[0] and not keepdims:
            return reduce(name, a)
        every = range(len(shape))
        taken = list(every) if axis is None else [every[each] for each in whole_numbers(axis)]
        kept = [each for each in every if each not in taken]
        outer, run = [shape[each] for each in kept], math.prod(shape[each] for each in taken)
        total = reduce(name, reshape(transpose(a, kept + taken), [*outer, run])) if run else full(outer, neutral)
        return reshape(total, [1 if each in taken else shape[each] for each in every]) if keepdims else total

    return reduced


total = implements("sum math.fsum")(by_parts(_reducing("add", 0.0)))
product = implements("prod math.prod")(_reducing("multiply", 1.0))
greatest = implements("max amax")(_reducing("maximum", -math.inf))
least = implements("min amin")(_reducing("minimum", math.inf))
implements("any")(lambda a, axis=None: total(where(a, 1.0, 0.0), axis) > 0)
implements("all")(lambda a, axis=None: total(where(a, 0.0, 1.0), axis) < 1)
implements("count_nonzero")(lambda a, axis=None: total(where(a, 1.0, 0.0), axis))


def _count(a: Value, axis: Any) -> int:
    return int(a.size if axis is None else math.prod(a.shape[each] for each in whole_numbers(axis)))


@implements("mean")
def _mean(a: Value, axis: Any = None, *, keepdims: bool = False) -> Value:
    a = operand(a)
    return total(a, axis, keepdims=keepdims) / _count(a, axis)


@implements("average")
def _average(a: Value, *, weights: Value = None) -> Value:
    return _mean(a) if weights is None else total(operand(a) * weights) / total(weights)


@implements("var")
def _variance(a: Value, axis: Any = None, *, ddof: int = 0) -> Value:
    a = operand(a)
    return total(squared_modulus(a - _mean(a, axis, keepdims=True)), axis) / (_count(a, axis) - ddof)


implements("std")(lambda *args, **options: sqrt(_variance(*args, **options)))


@implements("norm scipy.norm")
def _norm(x: Value, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Value:
    x = operand(x)
    is_vector = (len(shape_of(x)) if axis is None else len(whole_numbers(axis))) == 1
    if ord in (None, "fro") or (ord == 2 and is_vector):
        return sqrt(total(squared_modulus(x), axis, keepdims=keepdims))
    if not is_vector or ord <= 0:
        refuse(f"this norm of order {ord} is not traced")
    if ord == math.inf:
        return greatest(abs(x), axis, keepdims=keepdims)
    return total(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)


@implements("cumsum")
def _cumsum(a: Value, axis: int | None = None) -> Value:
    a, axis = (ravel(a), 0) if axis is None else (operand(a), axis)
    if a.shape[axis] > MOST_ACCUMULATED:
        refuse(f"a running sum of over {MOST_ACCUMULATED} terms is not traced")
    return moveaxis(operand(list(itertools.accumulate(moveaxis(a, axis, 0)))), 0, axis)


def _part(a: Value, axis: int, start: int | None, stop: int | None) -> Value:
    return a[along(axis, slice(start, stop))]


@implements("diff")
def _diff(a: Value, n: int = 1, axis: int = -1, prepend: Value = None, append: Value = None) -> Value:
    a = operand(a)
    if prepend is not None or append is not None:
        pieces = [operand(piece) for piece in (prepend, a, append) if piece is not None]
        layer = 0.0 * _part(a, axis, 0, 1)
        a = concatenate([piece if shape_of(piece) else layer + piece for piece in pieces], axis)
    for _ in range(n):
        a = _part(a, axis, 1, None) - _part(a, axis, None, -1)
    return a


@implements("trapezoid trapz scipy.trapezoid")
def _trapezoid(y: Value, x: Value = None, dx: Value = 1.0, axis: int = -1) -> Value:
    y = moveaxis(operand(y), axis, -1)
    return total((dx if x is None else _diff(ravel(x))) * (y[..., 1:] + y[..., :-1]), -1) / 2


@implements("gradient")
def _gradient(f: Value, *spacings: Value, axis: Any = None, edge_order: int = 1) -> Value:
    f = operand(f)
    axes = range(f.ndim) if axis is None else whole_numbers(axis)
    spacings = spacings if len(spacings) > 1 else (spacings or (1.0,)) * len(axes)
    slopes = [
        moveaxis(_slopes(moveaxis(f, each, -1), operand(spacing), edge_order), -1, each)
        for each, spacing in zip(axes, spacings, strict=True)
    ]
    return slopes[0] if len(slopes) == 1 else tuple(slopes)


def _slopes(f: Value, spacing: Value, edge_order: int) -> Value:
    """Those of the parabola through each point and its neighbours, along the last axis."""
    gaps = _diff(spacing) if shape_of(spacing) else full((f.shape[-1] - 1,), spacing)
    secants = _diff(f) / gaps
    bends = _diff(secants) / (gaps[1:] + gaps[:-1])
    slopes = empty(f.shape, [f])
    slopes[..., 1:-1] = secants[..., :-1] + bends * gaps[:-1]
    slopes[..., 0], slopes[..., -1] = secants[..., 0], secants[..., -1]
    if edge_order == 2:
        slopes[..., 0] -= bends[..., 0] * gaps[0]
        slopes[..., -1] += bends[..., -1] * gaps[-1]
    return slopes


def _correlate(padded: Value, weights: Value) -> Value:
    """The weighted sum over each window that fits."""
    if weights.size > MOST_WEIGHTS:
        refuse(f"a convolution with over {MOST_WEIGHTS} weights is not traced")
    fits = [outer - inner + 1 for outer, inner in zip(padded.shape, weights.shape, strict=True)]
    result = full(fits, 0.0)
    for corner, weight in zip(np.ndindex(weights.shape), ravel(weights), strict=True):
        result = result + weight * padded[tuple(slice(k, k + count) for k, count in zip(corner, fits, strict=True))]
    return result


def _reversed(weights: Value) -> Value:
    return weights[(slice(None, None, -1),) * weights.ndim]


@implements("scipy.convolve2d")
def _convolve_all(in1: Value, in2: Value, mode: str = "full", boundary: str = "fill", fillvalue: Value = 0.0) -> Value:
    weights = operand(in2)
    widths = [{"full": (k - 1, k - 1), "same": (k // 2, (k - 1) // 2), "valid": (0, 0)}[mode] for k in weights.shape]
    padding = {"fill": "constant", "wrap": "wrap", "symm": "symmetric"}[boundary]
    return _correlate(pad(in1, widths, padding, fillvalue), _reversed(weights))


@implements("convolve")
def _convolve(a: Value, v: Value, mode: str = "full") -> Value:
    longer, shorter = sorted((at_least(operand(a), 1), at_least(operand(v), 1)), key=lambda it: -len(it))
    return _convolve_all(longer, shorter, mode)


_IMAGE_EDGES = {"reflect": "symmetric", "mirror": "reflect", "nearest": "edge", "wrap": "wrap", "constant": "constant"}


@implements("scipy.ndimage.convolve")
def _convolve_image(input: Value, weights: Value, *, mode: str = "reflect", cval: Value = 0.0) -> Value:
    weights = operand(weights)
    widths = [((k - 1) // 2, k // 2) for k in weights.shape]
    return _correlate(pad(input, widths, _IMAGE_EDGES[mode], cval), _reversed(weights))


@implements("scipy.ndimage.laplace")
def _laplace(input: Value, *, mode: str = "reflect", cval: Value = 0.0) -> Value:
    ndim = len(shape_of(input))
    second = [np.reshape([1.0, -2.0, 1.0], [3 if k == axis else 1 for k in range(ndim)]) for axis in range(ndim)]
    return sum(_convolve_image(input, weights, mode=mode, cval=cval) for weights in second)
