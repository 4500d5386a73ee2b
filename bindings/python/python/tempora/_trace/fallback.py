"""What the native classes leave to Python. They call these functions by name."""

from typing import Any

import numpy as np

from .._native import Array, Operation, Scalar, full
from .elementwise import operate, where
from .refusal import refuse
from .shapes import at_least, concatenate, gather, numbered, ravel
from .tables import element
from .values import Complex, Masked, Value, is_symbolic, operand, shape_of, unwrap, wrap_array

__all__ = ["call_with_options", "get_item", "operate", "real_operand", "set_item"]

MOST_SET_SINGLY = 64


def real_operand(value: Value) -> Value:
    value = operand(value)
    if type(value) is Complex:
        refuse("it puts a complex number in a real array")
    return value


def call_with_options(operation: Operation, operands: tuple[Value, ...], options: dict[str, Any]) -> Value:
    out, mask = options.pop("out", None), options.pop("where", None)
    if not (is_symbolic(operands) or out is not None):
        result = operation.real(*unwrap(operands), **{key: unwrap(value) for key, value in options.items()})
        return wrap_array(result, False) if isinstance(result, np.ndarray) else result
    if out is None or options:
        refuse(f"`{operation.name}` with these arguments is not traced")
    result = operation(*operands)
    out[...] = result if mask is None else where(mask, result, out)
    return out


def _plain(key: Any) -> Any:
    """The key with Python's whole numbers for NumPy's, or None if it has none of those."""
    items = key if isinstance(key, tuple) else (key,)
    if any(isinstance(item, np.integer) for item in items):
        return tuple(int(item) if isinstance(item, np.integer) else item for item in items)
    return None


def _is_mask(array: Value, key: Any) -> bool:
    return type(key) is Array and key.is_boolean and key.shape == array.shape


def _places(array: Value, key: Any) -> np.ndarray[Any, Any]:
    if is_symbolic(key):
        refuse("it picks elements by an index that depends on the time or the state")
    return np.asarray(numbered(array)[unwrap(key)])


def get_item(array: Value, key: Any) -> Value:
    if plain := _plain(key):
        return array[plain]
    if _is_mask(array, key):
        return Masked(array.copied(), key)
    if array.is_known and isinstance(key, tuple) and key and type(key[0]) is Scalar:
        return element(array, key[0])[key[1:]]
    if array.is_known and type(key) is Scalar:
        return element(array, key)
    places = _places(array, key)
    return wrap_array(unwrap(array).ravel()[places], False) if array.is_known else gather(array, places)


def set_item(array: Value, key: Any, value: Value) -> None:
    if plain := _plain(key):
        array[plain] = value
        return
    value = real_operand(value)
    if _is_mask(array, key):
        if value.mask is not key if type(value) is Masked else shape_of(value):
            refuse("it assigns an array to elements that the state picks")
        array[...] = where(key, getattr(value, "whole", value), array)
        return
    places = _places(array, key)
    values = ravel(at_least(full(places.shape, value), 1))
    if places.size <= MOST_SET_SINGLY:
        for place, each in zip(
            np.transpose(np.unravel_index(places.ravel(), array.shape)).tolist(), values, strict=True
        ):
            array[tuple(place)] = each
    else:
        sources = numbered(array)
        sources.flat[places.ravel()] = numbered(values, array.size)
        array[...] = gather(concatenate([ravel(array), values]), sources)
