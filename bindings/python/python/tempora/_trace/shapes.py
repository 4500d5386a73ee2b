"""NumPy's functions that make arrays and move their elements about."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .._native import Array, full, take
from .elementwise import trunc
from .refusal import refuse
from .registry import implements
from .values import Complex, Value, by_parts, empty, is_symbolic, operand, parts, shape_of, unwrap, wrap_array

ALL = slice(None)


def whole_numbers(given: Any) -> tuple[int, ...]:
    """A shape or some axes, given as one number or as several."""
    return tuple(map(operator.index, given)) if hasattr(given, "__len__") else (operator.index(given),)


def along(axis: int, part: slice | int) -> tuple[Any, ...]:
    """The key for a part of one axis."""
    return (ALL,) * axis + (part,) if axis >= 0 else (..., part) + (ALL,) * (-1 - axis)


@implements("astype")
def cast(array: Value, dtype: Any, copy: bool = True) -> Value:
    kind = None if dtype is None else np.dtype(unwrap(dtype))
    if kind is not None and kind.char not in "dDO" and not is_symbolic(array):
        return wrap_array(np.array(unwrap(array), dtype=kind), False)
    array = operand(array)
    if kind is None or kind.char == "O" or kind.char == ("D" if type(array) is Complex else "d"):
        is_retyped = kind is not None and getattr(array, "is_boolean", False)
        return array * 1.0 if is_retyped else copied(array) if copy else array
    if kind.char == "D":
        return Complex(*parts(copied(array)))
    if type(array) is Complex or kind.kind not in "bi":
        refuse(f"it converts a value to {kind}")
    return array != 0 if kind.kind == "b" else trunc(array)


@implements("copy", always=True)
@by_parts
def copied(array: Value) -> Value:
    return array.copied() if type(array) is Array else array


@implements("asarray asanyarray ascontiguousarray", always=True)
def asarray(a: Value, dtype: Any = None) -> Value:
    if type(a) is not Array and type(a) is not Complex and not is_symbolic(a):
        return wrap_array(np.asarray(unwrap(a), dtype=unwrap(dtype)), isinstance(a, np.ndarray))
    return cast(a, dtype, copy=False)


@implements("array")
def _array(a: Value, dtype: Any = None, *, copy: bool = True, ndmin: int = 0) -> Value:
    return at_least(cast(a, dtype, copy and not isinstance(a, (list, tuple))), ndmin)


@implements("full", always=True)
def _full(shape: Any, fill_value: Value, dtype: Any = None) -> Value:
    return (
        by_parts(lambda part: full(whole_numbers(shape), part))(fill_value)
        if _is_inexact(fill_value, dtype)
        else wrap_array(np.full(shape, unwrap(fill_value), unwrap(dtype)), False)
    )


def _is_inexact(value: Value, dtype: Any) -> bool:
    if dtype is None:
        return isinstance(value, (float, complex)) or is_symbolic(value)
    return np.dtype(unwrap(dtype)).char in "dO" and not isinstance(value, (complex, Complex))


def _filled(value: float) -> Callable[..., Value]:
    return lambda shape, dtype=None: _full(shape, value, dtype) if dtype else full(whole_numbers(shape), value)


@implements("full_like", always=True)
def _full_like(a: Value, fill_value: Value, dtype: Any = None, shape: Any = None) -> Value:
    a = asarray(a)
    own = bool if getattr(a, "is_boolean", False) else getattr(a, "dtype", float)
    return _full(shape_of(a) if shape is None else shape, fill_value, dtype or own)


implements("zeros empty", always=True)(_filled(0.0))
implements("ones", always=True)(_filled(1.0))
implements("zeros_like empty_like", always=True)(lambda a, *args, **options: _full_like(a, 0.0, *args, **options))
implements("ones_like", always=True)(lambda a, *args, **options: _full_like(a, 1.0, *args, **options))
implements("shape")(lambda a: shape_of(operand(a)))
implements("ndim")(lambda a: len(shape_of(operand(a))))
implements("size")(lambda a: math.prod(shape_of(operand(a))))
implements("isscalar")(lambda a: not isinstance(a, (list, tuple)) and not shape_of(a))
implements("iscomplexobj")(lambda a: type(operand(a)) is Complex)


def _viewing(function: Callable[..., Value], real: Callable[..., Any]) -> Callable[..., Value]:
    """Extends a function that gives a view of a traced array. Any other array is NumPy's."""
    extended = by_parts(function)

    def view(a: Value, *args: Any, **options: Any) -> Value:
        if type(a) is Array or type(a) is Complex or is_symbolic(a):
            return extended(a, *args, **options)
        return wrap_array(np.asarray(real(unwrap(a), *args, **options)), isinstance(a, np.ndarray))

    return view


def _reshape(a: Value, shape: Any, order: str = "C") -> Value:
    a = a if type(a) is Array else full((1,), a)
    if order == "F":
        return _transpose(_reshape(_transpose(a), whole_numbers(shape)[::-1]))
    return a.reshaped(whole_numbers(shape))


def _ravel(a: Value, order: str = "C") -> Value:
    a = _transpose(a) if order == "F" else a
    return _reshape(a.copied() if type(a) is Array and not a.is_contiguous else a, -1)


def _transpose(a: Value, axes: Any = None) -> Value:
    if type(a) is not Array:
        return a
    return a.permuted(range(a.ndim)[::-1] if axes is None else [range(a.ndim)[axis] for axis in axes])


def _permuting(real: Callable[..., Any]) -> Callable[..., Value]:
    """NumPy shows where the axes go, on an empty array whose extents number them."""
    return lambda a, *args, **options: _transpose(a, real(np.empty(range(a.ndim)), *args, **options).shape)


def _reshaping(real: Callable[..., Any]) -> Callable[..., Value]:
    return lambda a, *args, **options: _reshape(a, real(np.broadcast_to(0.0, shape_of(a)), *args, **options).shape)


def _flip(m: Value, axis: Any = None) -> Value:
    for each in range(m.ndim) if axis is None else whole_numbers(axis):
        m = m[along(each, slice(None, None, -1))]
    return m


def _view(name: str, function: Callable[..., Value]) -> Callable[..., Value]:
    return implements(name, always=True)(_viewing(function, getattr(np, name)))


reshape, ravel, transpose = _view("reshape", _reshape), _view("ravel", _ravel), _view("transpose", _transpose)
moveaxis = _view("moveaxis", _permuting(np.moveaxis))
_view("swapaxes", _permuting(np.swapaxes))
_view("flip", _flip)
_view("flipud", lambda m: _flip(m, 0))
_view("fliplr", lambda m: _flip(m, 1))
for _name in ("squeeze", "expand_dims", "atleast_1d", "atleast_2d"):
    _view(_name, _reshaping(getattr(np, _name)))
implements("broadcast_to")(by_parts(lambda array, shape: full(whole_numbers(shape), array)))


def at_least(a: Value, ndim: int) -> Value:
    shape = shape_of(a)
    return a if len(shape) >= ndim else reshape(operand(a) if shape else [a], (1,) * (ndim - len(shape)) + shape)


@implements("concatenate concat")
def concatenate(arrays: Value, axis: int | None = 0) -> Value:
    pieces = [operand(array) for array in arrays]
    if axis is None:
        pieces, axis = [ravel(at_least(piece, 1)) for piece in pieces], 0
    shapes = [list(shape_of(piece)) for piece in pieces]
    lengths = [shape.pop(axis) for shape in shapes]
    if shapes.count(shapes[0]) != len(shapes):
        raise ValueError("the arrays to be joined differ in shape")
    axis %= len(shapes[0]) + 1
    joined, start = empty((*shapes[0][:axis], sum(lengths), *shapes[0][axis:]), pieces), 0
    for piece, length in zip(pieces, lengths, strict=True):
        joined[along(axis, slice(start, start + length))] = piece
        start += length
    return joined


@implements("hstack")
def hstack(tup: Value) -> Value:
    pieces = [at_least(operand(piece), 1) for piece in tup]
    return concatenate(pieces, min(pieces[0].ndim - 1, 1))


implements("vstack row_stack")(lambda tup: concatenate([at_least(operand(piece), 2) for piece in tup]))
implements("stack")(lambda arrays, axis=0: moveaxis(operand(list(arrays)), 0, axis))
implements("append")(lambda arr, values, axis=None: concatenate([arr, values], axis))


@implements("column_stack")
def column_stack(tup: Value) -> Value:
    pieces = [at_least(operand(piece), 1) for piece in tup]
    return concatenate([piece[:, None] if piece.ndim == 1 else piece for piece in pieces], 1)


def _splitting(real: Callable[..., Any]) -> Callable[..., list[Value]]:
    def split(ary: Value, indices_or_sections: Any, axis: int = 0) -> list[Value]:
        ary, start, pieces = asarray(ary), 0, []
        for piece in real(np.broadcast_to(0.0, ary.shape[axis]), indices_or_sections):
            pieces.append(ary[along(axis, slice(start, start + len(piece)))])
            start += len(piece)
        return pieces

    return split


implements("split", always=True)(_splitting(np.split))
implements("array_split", always=True)(_splitting(np.array_split))


@implements("roll")
def roll(a: Value, shift: Any, axis: Any = None) -> Value:
    a = operand(a)
    if axis is None and a.ndim != 1:
        return reshape(roll(ravel(a), shift), a.shape)
    shifts, axes = whole_numbers(shift), whole_numbers(0 if axis is None else axis)
    for places, each in zip(
        shifts * (len(axes) // len(shifts) or 1), axes * (len(shifts) // len(axes) or 1), strict=True
    ):
        cut = -places % a.shape[each]
        a = concatenate([a[along(each, slice(cut, None))], a[along(each, slice(cut))]], each)
    return a


@implements("pad")
def pad(array: Value, pad_width: Any, mode: str = "constant", constant_values: Value = 0.0) -> Value:
    array = operand(array)
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        refuse(f"padding in the mode {mode!r} is not traced")
    widths, fills = np.broadcast_to(pad_width, (array.ndim, 2)), full((array.ndim, 2), operand(constant_values))
    for axis, (before, after) in enumerate(widths.tolist()):
        if mode == "constant":
            shapes = [(*array.shape[:axis], width, *array.shape[axis + 1 :]) for width in (before, after)]
            sides = [[full(shape, fill)] for shape, fill in zip(shapes, fills[axis], strict=True)]
        else:
            sources = np.pad(np.arange(array.shape[axis]), (before, after), mode).tolist()  # type: ignore[call-overload]
            ends = sources[:before], sources[len(sources) - after :]
            sides = [[array[along(axis, slice(k, k + 1))] for k in end] for end in ends]
        array = concatenate([*sides[0], array, *sides[1]], axis)
    return array


@by_parts
def gather(array: Value, places: np.ndarray[Any, Any]) -> Value:
    """The elements at some places of the flattened array, in the shape of those."""
    return take(array, np.asarray(places, dtype=np.intp).ravel()).reshaped(places.shape)


def numbered(array: Value, first: int = 0) -> np.ndarray[Any, Any]:
    """The place of each element."""
    return np.arange(first, first + math.prod(shape_of(array))).reshape(shape_of(array))


def _rearranging(real: Callable[..., Any], positions: tuple[int, ...]) -> Callable[..., Value]:
    """NumPy moves the numbers of the elements of the arguments at these positions. Number 0 is a zero."""

    def rearranged(*args: Any, **options: Any) -> Value:
        pool = [full((1,), 0.0)]

        def number(value: Value) -> Any:
            if real is np.block and isinstance(value, list):
                return [number(each) for each in value]
            value = operand(value)
            places = numbered(value, sum(map(len, pool)))
            pool.append(ravel(at_least(value, 1)))
            return places

        places = real(*(number(arg) if k in positions else unwrap(arg) for k, arg in enumerate(args)), **options)
        return gather(concatenate(pool), np.asarray(places))

    return rearranged


for _name in ("tile", "repeat", "delete", "diag", "diagonal", "tril", "triu", "take", "rot90", "block"):
    implements(_name)(_rearranging(getattr(np, _name), (0,)))
implements("insert")(_rearranging(np.insert, (0, 2)))


@implements("vectorize", always=True)
def vectorized(pyfunc: Callable[..., Value], otypes: Any = None) -> Callable[..., Value]:
    def call(*args: Value) -> Value:
        shape = np.broadcast_shapes(*(shape_of(operand(arg)) for arg in args))
        columns = [ravel(full(shape, operand(arg))) for arg in args]
        return reshape(operand(list(map(pyfunc, *columns))), shape)

    return call


@implements("meshgrid")
def _meshgrid(x: Value, y: Value, indexing: str = "xy") -> tuple[Value, ...]:
    x, y = ravel(operand(x)), ravel(operand(y))
    grids = [full((len(x), len(y)), each) for each in (x[:, None], y)]
    return tuple(transpose(grid) if indexing == "xy" else grid for grid in grids)


@implements("fill_diagonal", always=True)
def _fill_diagonal(a: Value, val: Value) -> None:
    rows, columns = a.shape
    if type(a) is Array and not a.is_contiguous:
        a[np.diag_indices(min(rows, columns))] = val
    else:
        a.reshape(-1)[: columns * columns : columns + 1] = val
