"""Names for the numbers in `args` and `y0`, by which they are set, swept and differentiated."""

import inspect
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ._types import Floats, Function

Path = tuple[Any, ...]
"""The keys that lead from `args` to a number or to an array of them."""


class Input(NamedTuple):
    """One number."""

    name: str
    path: Path | None
    """None for an initial value."""
    place: int
    """In its flattened array."""
    value: float


class Inputs:
    """All the numbers of a problem. An argument has the name that the function gives it, and the state is `y0`."""

    def __init__(self, function: Function, leading: int, args: tuple[Any, ...], y0: Floats | None) -> None:
        self._leaves: dict[str, tuple[Path | None, Floats]] = {} if y0 is None else {"y0": (None, y0)}
        for k, (name, value) in enumerate(zip(_argument_names(function, leading, len(args)), args, strict=True)):
            self._leaves.update(_leaves(name, (k,), value))

    def find(self, name: str) -> tuple[list[Input], tuple[int, ...]]:
        """The numbers that a name stands for, and their shape. `args` is all but the initial values."""
        stem, _, subscripts = name.replace(" ", "").removesuffix("]").rpartition("[")
        if name in self._leaves:
            return self._numbers(name), self._leaves[name][1].shape
        if stem in self._leaves and subscripts.replace(",", "").isdigit():
            index, shape = tuple(map(int, subscripts.split(","))), self._leaves[stem][1].shape
            if len(index) == len(shape) and all(k < extent for k, extent in zip(index, shape, strict=True)):
                return self._numbers(stem, [index]), ()
        inner = [key for key in self._leaves if key.startswith(f"{name}[") or (name == "args" and key != "y0")]
        found = [number for key in inner for number in self._numbers(key)]
        if not found:
            raise ValueError(f"`{name}` names no real number; the names are {', '.join(self._leaves) or 'none'}")
        return found, (len(found),)

    def select(self, names: str | Iterable[str]) -> list[Input]:
        found = [number for name in ([names] if isinstance(names, str) else names) for number in self.find(name)[0]]
        if len({number.name for number in found}) < len(found) or not found:
            raise ValueError(f"{names!r} must name at least one number, and none twice")
        return found

    def _numbers(self, name: str, indices: Iterable[tuple[int, ...]] | None = None) -> list[Input]:
        path, array = self._leaves[name]
        if not array.ndim:
            return [Input(name, path, 0, float(array))]
        return [
            Input(
                f"{name}[{','.join(map(str, it))}]", path, int(np.ravel_multi_index(it, array.shape)), float(array[it])
            )
            for it in indices or np.ndindex(array.shape)
        ]


def _argument_names(function: Function, leading: int, count: int) -> list[str]:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    names = [it.name for it in parameters if it.kind in (it.POSITIONAL_ONLY, it.POSITIONAL_OR_KEYWORD)][leading:]
    return [names[k] if k < len(names) and names[k] not in ("y0", "args") else f"args[{k}]" for k in range(count)]


def _leaves(name: str, path: Path, value: Any) -> Iterator[tuple[str, tuple[Path, Floats]]]:
    if isinstance(value, (float, int, np.number, np.ndarray)) and np.asarray(value).dtype.kind in "iuf":
        yield name, (path, np.asarray(value, dtype=float))
    elif isinstance(value, (dict, list, tuple)):
        keys = value if isinstance(value, dict) else range(len(value))
        for key, label in zip(keys, getattr(value, "_fields", keys), strict=True):
            yield from _leaves(f"{name}[{label}]", (*path, key), value[key])


class Variables:
    """Some numbers in `args`, as a vector of parameters."""

    def __init__(self, args: tuple[Any, ...], inputs: list[Input]) -> None:
        self._args = args
        self._places: dict[Path, list[tuple[int, int]]] = {}
        """For each number or array: the places in it, and among the parameters."""
        own = [number for number in inputs if number.path is not None]
        for k, number in enumerate(own):
            self._places.setdefault(number.path or (), []).append((number.place, k))
        self.values: Floats = np.array([number.value for number in own], dtype=float)

    def arguments(self, parameters: Any) -> tuple[Any, ...]:
        """`args` with these parameters in it, which are a NumPy array or a traced one."""
        args = self._args
        for path, places in self._places.items():
            args = _replaced(args, path, places, parameters)
        return args


def _replaced(old: Any, path: Path, places: list[tuple[int, int]], parameters: Any) -> Any:
    if path:
        copy = dict(old) if isinstance(old, dict) else list(old)
        copy[path[0]] = _replaced(old[path[0]], path[1:], places, parameters)
        return getattr(old, "_make", tuple)(copy) if isinstance(old, tuple) else copy
    if not np.ndim(old):
        return parameters[places[0][1]]
    first = places[0][1]
    if places == [(k, first + k) for k in range(old.size)]:
        return parameters[first : first + old.size].reshape(old.shape)
    new = parameters[np.zeros(old.size, dtype=int)]
    new[...] = old.ravel().astype(float)
    for place, k in places:
        new[place] = parameters[k]
    return new.reshape(old.shape)
