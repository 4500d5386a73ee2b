"""The built-in names that a traced function sees. Those that have effects, such as `print`, are opaque."""

import builtins
import functools
import itertools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .._native import Array, Scalar
from .elementwise import maximum, minimum, trunc
from .library import Opaque
from .reductions import greatest, least, total
from .values import TRACED_KINDS, Complex, Masked, StandIn, Value, is_symbolic, operand, shape_of, unwrap

_PURE = """abs all any bool callable dict divmod enumerate filter format frozenset getattr hasattr iter len list map
next object pow range repr reversed round set setattr slice sorted str tuple zip Ellipsis NotImplemented"""

LONGEST_WRITTEN_OUT = 8


def _extreme(real: Callable[..., Any], of_two: Callable[..., Value], of_array: Callable[..., Value]) -> Any:
    def extreme(*items: Value, **options: Any) -> Value:
        if options:
            return real(*items, **options)
        if len(items) == 1 and type(items[0]) is Array and items[0].ndim == 1 and not items[0].is_known:
            return of_array(items[0])
        items = tuple(items[0]) if len(items) == 1 else items
        are_numbers = not any(isinstance(item, (list, tuple)) or getattr(item, "size", 1) != 1 for item in items)
        return functools.reduce(of_two, items) if are_numbers and is_symbolic(items) else real(items)

    return extreme


def _sum(items: Value, start: Value = 0) -> Value:
    if type(items) is Masked:
        return start + total(items)
    if type(items) is Array and len(items) > LONGEST_WRITTEN_OUT and not items.is_known:
        return start + total(items, 0)
    return sum(items, start)


def _number_type(real: type, convert: Callable[..., Value]) -> type:
    def new(_: type, *items: Value) -> Value:
        items = tuple(item.item() if shape_of(item) else item for item in items)
        return convert(*items) if is_symbolic(items) else real(*unwrap(items))

    return type(real.__name__, (StandIn,), {"__new__": new, "__real__": real, "dtype": np.dtype(real)})


def _to_float(value: Value) -> Value:
    if type(value) is not Scalar:
        raise TypeError("only a real number can be made a float")
    return value * 1.0 if value.is_boolean else value


def real_type(value: object) -> type:
    """The type that an object would have outside the trace."""
    if isinstance(value, TRACED_KINDS):
        kind = np.complex128 if type(value) is Complex else np.bool_ if getattr(value, "is_boolean", 0) else np.float64
        return np.ndarray if shape_of(value) else kind
    if isinstance(value, StandIn):
        return type(value.__real__)
    return next(kind for kind in type(value).__mro__ if not kind.__module__.startswith("tempora."))


def _real_kinds(kinds: Any) -> Any:
    return tuple(map(_real_kinds, kinds)) if isinstance(kinds, tuple) else getattr(kinds, "__real__", kinds)


BUILTINS: dict[str, Any] = {
    **{
        name: value if isinstance(value, type) and issubclass(value, BaseException) else Opaque(value)
        for name, value in vars(builtins).items()
    },
    **{name: getattr(builtins, name) for name in _PURE.split()},
    "min": _extreme(min, minimum, least),
    "max": _extreme(max, maximum, greatest),
    "sum": _sum,
    "float": _number_type(float, _to_float),
    "int": _number_type(int, lambda value: trunc(_to_float(value))),
    "complex": _number_type(complex, lambda real, imag=0.0: operand(real) + 1j * imag),
    "isinstance": lambda value, kinds: issubclass(real_type(value), _real_kinds(kinds)),
}

BY_IDENTITY: dict[int, Any] = {
    **{id(value): BUILTINS[name] for name, value in vars(builtins).items() if callable(value)},
    **{id(value): value for name, value in vars(operator).items() if callable(value) and not name.startswith("_")},
    **{id(value): value for name, value in vars(itertools).items() if callable(value) and not name.startswith("_")},
    id(functools.reduce): functools.reduce,
    id(functools.partial): functools.partial,
}
"""For the functions of Python's own that a module or a variable may hold."""
