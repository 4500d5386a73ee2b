"""Gives the traced classes the methods and operators of NumPy's arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._native import Array, Operation, Traced
from .elementwise import OPERATIONS, round_to
from .library import adopt
from .reductions import greatest, least, product, total
from .refusal import refuse, refusing
from .registry import implements
from .shapes import cast, copied, ravel, reshape, transpose
from .sparse import scatter
from .values import Complex, Composite, Value, is_symbolic, operand, parts, shape_of, unwrap

_LIKE_FUNCTIONS = """all any argmax argmin argsort clip conj conjugate cumprod cumsum diagonal dot max mean min nonzero
prod repeat round searchsorted squeeze std sum swapaxes take trace var"""

_OPERATORS = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}

_NO_VALUE = "it needs the value of a number that depends on the time or the state"


def _method(function: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *args, **options: function(*args, **options)


def _reflected(function: Callable[..., Value]) -> Callable[..., Value]:
    return lambda self, other: function(other, self)


def _in_place(function: Callable[..., Value]) -> Callable[..., Value]:
    def update(self: Value, other: Value) -> Value:
        if not shape_of(self):
            return function(self, other)
        self[...] = function(self, other)
        return self

    return update


def _one_or_many(items: tuple[Any, ...]) -> Any:
    return items[0] if len(items) == 1 else items or None


def _to_list(self: Value) -> Value:
    return [_to_list(row) for row in self] if shape_of(self) else self


def _item(self: Value, place: int | None = None) -> Value:
    (only,) = ravel(self) if place is None else [ravel(self)[place]]
    return only


def _fill(self: Value, value: Value) -> None:
    self[...] = value


def _as_numpy(self: Value, dtype: Any = None, copy: Any = None) -> Any:
    if is_symbolic(self):
        refuse("it hands the time or the state to NumPy in a way that is not traced")
    return np.array(unwrap(self), dtype=dtype, copy=copy)


def _outer(operation: Operation, a: Value, b: Value) -> Value:
    a, b = operand(a), operand(b)
    return operation(a[(..., *(None,) * len(shape_of(b)))], b)


def _reduce(operation: Operation, array: Value, axis: Any = 0) -> Value:
    return {"add": total, "multiply": product, "minimum": least, "maximum": greatest}[operation.name](array, axis)


def _at(operation: Operation, array: Value, places: Any, values: Value) -> None:
    array += {"add": 1.0, "subtract": -1.0}[operation.name] * scatter(places, values, len(array))


def install() -> None:
    implements("float64 double")(lambda value: cast(value, float))
    implements("complex128")(lambda value: cast(value, complex))
    matmul = adopt(np.matmul)
    shared = {
        **{name: _method(adopt(getattr(np, name))) for name in _LIKE_FUNCTIONS.split()},
        "astype": _method(cast),
        "copy": _method(copied),
        "fill": _fill,
        "flatten": lambda self, order="C": copied(ravel(self, order)),
        "item": _item,
        "ravel": _method(ravel),
        "reshape": lambda self, *shape, order="C": reshape(self, _one_or_many(shape), order),
        "tolist": _to_list,
        "transpose": lambda self, *axes: transpose(self, _one_or_many(axes)),
        "T": property(transpose),
        "flat": property(lambda self: tuple(ravel(self))),
        "__matmul__": _method(matmul),
        "__rmatmul__": _reflected(matmul),
        "__array__": _as_numpy,
        "__format__": lambda self, _: "?",
        **dict.fromkeys(("__float__", "__int__", "__complex__", "__index__"), refusing(_NO_VALUE)),
    }
    real = {
        "dtype": property(lambda self: np.dtype(bool if self.is_boolean else float)),
        "real": property(lambda self: self),
        "imag": property(lambda self: parts(self)[1]),
        "__round__": round_to,
        "__divmod__": lambda self, other: (self // other, self % other),
    }
    composite = {
        **{f"__{key}__": _method(OPERATIONS[name]) for key, name in _OPERATORS.items()},
        **{f"__r{key}__": _reflected(OPERATIONS[name]) for key, name in _OPERATORS.items()},
        **{f"__i{key}__": _in_place(OPERATIONS[name]) for key, name in _OPERATORS.items()},
        "__neg__": _method(OPERATIONS["negative"]),
        "__pos__": _method(OPERATIONS["positive"]),
        "__abs__": _method(OPERATIONS["absolute"]),
        **dict.fromkeys(("__bool__", "__eq__", "__ne__"), refusing("it tests a complex number or a selection")),
    }
    tables: dict[type, dict[str, Any]] = {
        Traced: shared | real,
        Composite: shared | composite,
        Complex: {"dtype": np.dtype(complex)},
        Array: {"__contains__": refusing(_NO_VALUE)},
        Operation: {"outer": _outer, "reduce": _reduce, "at": _at},
    }
    for kind, attributes in tables.items():
        for name, attribute in attributes.items():
            setattr(kind, name, attribute)
