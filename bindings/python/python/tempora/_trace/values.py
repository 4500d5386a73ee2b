"""The kinds of value in a trace, and the ways between them and NumPy's.

A real number or array is a native `Scalar` or `Array`. An `Array` may be *known*, as `np.zeros(3)` is until a state is
written to it. Work on known values alone is left to NumPy.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._native import Array, Operation, Scalar, Traced, constant, full
from .refusal import refuse

Value = Any
"""A Python number, a NumPy array, or an instance of `Traced` or of a class here."""


class StandIn:
    """Takes the place of an object from outside the trace."""

    __slots__ = ()
    __real__: Any


class Composite:
    """A value that is made of real ones. `methods` gives it its operators."""

    __slots__ = ()
    __array_ufunc__ = None


class Complex(Composite):
    """A complex number or array, as two parts of one shape."""

    __slots__ = ("imag", "real")

    def __init__(self, real: Value, imag: Value) -> None:
        shape = shape_of(real)
        if shape != shape_of(imag):
            shape = np.broadcast_shapes(shape, shape_of(imag))
            real, imag = full(shape, real), full(shape, imag)
        self.real, self.imag = real, imag

    @property
    def shape(self) -> tuple[int, ...]:
        return shape_of(self.real)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return int(getattr(self.real, "size", 1))

    def __len__(self) -> int:
        return len(self.real)

    def __iter__(self) -> Iterator["Complex"]:
        return map(Complex, self.real, self.imag)

    def __getitem__(self, key: Any) -> "Complex":
        return Complex(self.real[key], self.imag[key])

    def __setitem__(self, key: Any, value: Value) -> None:
        self.real[key], self.imag[key] = (full(shape_of(part), part) for part in parts(operand(value)))


class Masked(Composite):
    """The elements that a symbolic condition picks. Their number is unknown, so the others are carried along."""

    __slots__ = ("mask", "whole")

    def __init__(self, whole: Value, mask: Value) -> None:
        self.whole, self.mask = whole, mask


class Fixed(np.ndarray[Any, Any]):
    """An array that can hold no symbol, such as one of whole numbers."""

    def dot(self, other: Value, out: None = None) -> Value:  # type: ignore[override]
        other = operand(other) if is_symbolic(other) else other
        return self @ other if self.ndim and (isinstance(other, (list, tuple)) or shape_of(other)) else self * other


NUMBERS = (float, int, np.floating, np.integer, np.bool_)
TRACED_KINDS = (Traced, Composite)


def shape_of(value: Value) -> tuple[int, ...]:
    return getattr(value, "shape", ())


def parts(value: Value) -> tuple[Value, Value]:
    """The real and the imaginary part of an operand."""
    return (value.real, value.imag) if type(value) is Complex else (value, full(shape_of(value), 0.0))


def is_symbolic(value: Value) -> bool:
    kind = type(value)
    if kind is Scalar or kind is Masked:
        return True
    if kind is Array:
        return not value.is_known
    if kind is Complex:
        return is_symbolic(value.real) or is_symbolic(value.imag)
    return isinstance(value, (list, tuple)) and any(map(is_symbolic, value))


def unwrap(value: Value) -> Any:
    """A known value as NumPy has it. It is a copy, and so read-only."""
    kind = type(value)
    if kind is Array:
        known = value.known()
    elif kind is Complex:
        known = np.array(unwrap(value.real), dtype=complex)
        known.imag = unwrap(value.imag)
    elif isinstance(value, (list, tuple)):
        return (tuple if isinstance(value, tuple) else list)(map(unwrap, value))
    elif kind is Operation:
        return value.real
    elif isinstance(value, type) and issubclass(value, StandIn):
        return value.__real__
    else:
        return value
    known.flags.writeable = False
    return known[()]


def wrap_array(array: np.ndarray[Any, Any], is_frozen: bool) -> Value:
    """A NumPy array as the traced function sees it."""
    if array.ndim == 0 and array.dtype.kind in "biufc":
        return array[()]
    if array.dtype == np.float64:
        return constant(array, is_frozen)
    if array.dtype == np.complex128:
        return Complex(constant(array.real, is_frozen), constant(array.imag, is_frozen))
    if array.dtype.kind not in "biufcU":
        refuse(f"it uses an array of type {array.dtype}")
    view = array.view(Fixed)
    if is_frozen:
        view.flags.writeable = False
    return view


def operand(value: Value) -> Value:
    """A float, or a traced value."""
    if isinstance(value, TRACED_KINDS):
        return value
    if isinstance(value, NUMBERS):
        return float(value)
    if isinstance(value, (complex, np.complexfloating)):
        return Complex(float(value.real), float(value.imag))
    if isinstance(value, np.ndarray):
        if value.ndim == 0 and value.dtype.kind in "biufc":
            return operand(value[()])
        return wrap_array(value.astype(complex if value.dtype.kind == "c" else float, "K", "same_kind", False), False)
    if not isinstance(value, (list, tuple, range)):
        raise TypeError(f"a {type(value).__name__} is not a number")
    if not is_symbolic(value):
        return operand(np.array(unwrap(value)))
    rows = [row if type(row) is Scalar else operand(row) for row in value]
    shape = shape_of(rows[0])
    stacked = empty((len(rows), *shape), rows)
    for k, row in enumerate(rows):
        if shape_of(row) != shape:
            raise ValueError("the rows of an array differ in shape")
        stacked[k] = row
    return stacked


def empty(shape: tuple[int, ...], contents: list[Value]) -> Value:
    """An array of zeros that is to hold some operands."""
    if Complex in map(type, contents):
        return Complex(full(shape, 0.0), full(shape, 0.0))
    return full(shape, 0.0)


def by_parts(function: Callable[..., Value]) -> Callable[..., Value]:
    """Extends a function that is linear in its first argument from real operands to any array."""

    def extended(array: Value, *args: Any, **options: Any) -> Value:
        array = operand(array)
        if type(array) is Complex:
            return Complex(function(array.real, *args, **options), function(array.imag, *args, **options))
        return function(array, *args, **options)

    return extended
