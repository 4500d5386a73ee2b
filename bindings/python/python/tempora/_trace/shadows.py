"""Shadows of what a function can reach: its globals, closure, arguments and objects.

A shadow reads as the real thing does now, and ends the trace if it is written. The shadow of a function is a copy whose
globals are shadows too. They are made anew for each trace and only when they are asked for, so every change since the
last call is seen.
"""

import builtins
import copy
import functools
import itertools
import sys
from collections import OrderedDict, defaultdict
from collections.abc import Callable
from types import BuiltinFunctionType, CellType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np

from .._native import Array, Scalar
from .builtin import BUILTINS, BY_IDENTITY, real_type
from .library import PACKAGES, Opaque, adopt, is_library, known_stand_in, package_of
from .refusal import refuse, refusing
from .screen import screen
from .shapes import vectorized
from .tables import element
from .values import Complex, StandIn, wrap_array

PLAIN = frozenset(
    {float, int, bool, complex, str, bytes, slice, range, type(None), type(...), np.float64, np.int64}
    | {Scalar, Array, Complex}
)

MOST_ITEMS = 100_000
MOST_ITEMS_BESIDE_APPEND = 500
"""A longer list is opaque, since it is dear to copy. Beside code that appends, one is most likely a log."""

_MISSING: Any = object()
_CACHED = type(functools.cache(abs))
_HEAP_TYPE = 1 << 9


_FOREIGN = PACKAGES | sys.stdlib_module_names - {
    "_collections_abc",
    "abc",
    "collections",
    "enum",
    "functools",
    "typing",
}
"""The packages whose functions are not copied."""


class FrozenList(list[Any]):
    __slots__ = ()
    append = extend = insert = pop = remove = clear = sort = reverse = refusing(
        "it changes a list that it did not make"
    )
    __setitem__ = __delitem__ = __iadd__ = __imul__ = append

    def __getitem__(self, key: Any) -> Any:
        return element(self, key) if type(key) is Scalar else super().__getitem__(key)


class FrozenDict(dict[Any, Any]):
    __slots__ = ()
    pop = popitem = clear = update = setdefault = refusing("it changes a dict that it did not make")
    __setitem__ = __delitem__ = __ior__ = pop


class Globals(dict[str, Any]):
    __slots__ = ("real", "world")
    real: dict[str, Any]
    world: "World"

    def __missing__(self, name: str) -> Any:
        value = self.real.get(name, _MISSING)
        self[name] = found = _BUILTINS[name] if value is _MISSING else self.world.shadow(value)
        return found


class World:
    """The shadows of one trace."""

    __slots__ = ("_appends", "_globals", "_shadows")

    def __init__(self) -> None:
        self._shadows: dict[int, tuple[Any, Any]] = {}
        self._globals: dict[int, Globals] = {}
        self._appends = False

    def close(self) -> None:
        """Breaks the cycles of references."""
        for names in self._globals.values():
            names.clear()
        self._globals.clear()
        self._shadows.clear()

    def shadow(self, real: Any) -> Any:
        if type(real) in PLAIN:
            return real
        key = id(real)
        if known := self._shadows.get(key):
            return known[0]
        made = known_stand_in(real)
        if type(real) is FunctionType and package_of(real.__module__ or "") not in _FOREIGN:
            made, self._appends = Function(real, self), self._appends or "append" in real.__code__.co_names
        if made is None:
            self._shadows[key] = (Opaque(real), real)
            made = self._make(real)
        self._shadows[key] = (made, real)
        return made

    def _make(self, real: Any) -> Any:
        kind = type(real)
        if kind is np.ndarray:
            return wrap_array(real, True) if real.dtype.kind in "biufcU" else Opaque(real)
        if kind in (list, tuple, dict, OrderedDict, defaultdict, set, frozenset):
            return self.container(real)
        if id(real) in BY_IDENTITY:
            return BY_IDENTITY[id(real)]
        if real is copy.copy or real is copy.deepcopy:
            return _copy
        if kind is MethodType and package_of(real.__module__ or "") not in _FOREIGN:
            return MethodType(self.shadow(real.__func__), self.shadow(real.__self__))
        if kind is functools.partial:
            return kind(self.shadow(real.func), *self.shadow(real.args), **self.shadow(real.keywords))
        if kind is np.vectorize:
            return vectorized(self.shadow(real.pyfunc))
        if kind is _CACHED:
            return self.shadow(real.__wrapped__)
        if is_library(real):
            return adopt(real, is_frozen=True)
        if isinstance(real, type):
            return real if issubclass(real, BaseException) else Class(real, self)
        if kind in (FunctionType, MethodType, BuiltinFunctionType):
            return Opaque(real)
        if kind.__module__.startswith("numba.") and hasattr(real, "py_func"):
            return self.shadow(real.py_func)
        if isinstance(real, (ModuleType, dict, list, tuple)) or hasattr(real, "__dict__") or hasattr(kind, "__slots__"):
            is_foreign = isinstance(real, (np.ndarray, int, float, str)) and not hasattr(kind, "__members__")
            return Opaque(real) if is_foreign else Instance(real, self)
        return Opaque(real)

    def container(self, real: Any) -> Any:
        if isinstance(real, dict):
            if PLAIN.issuperset(map(type, itertools.chain(dict.keys(real), dict.values(real)))):
                return FrozenDict(dict.items(real))
            return FrozenDict({self.shadow(key): self.shadow(value) for key, value in dict.items(real)})
        kind = FrozenList if isinstance(real, list) else tuple if isinstance(real, tuple) else frozenset
        if len(real) > (MOST_ITEMS_BESIDE_APPEND if self._appends and kind is FrozenList else MOST_ITEMS):
            return Opaque(real)
        return kind(real if PLAIN.issuperset(map(type, real)) else map(self.shadow, real))

    def copy_of(self, real: FunctionType) -> FunctionType:
        screen(real.__code__)
        names = self._globals.get(id(real.__globals__))
        if names is None:
            names = self._globals[id(real.__globals__)] = Globals(_FIRST_GLOBALS)
            names.real, names.world = real.__globals__, self
        cells = real.__closure__ and tuple(map(self._cell, real.__closure__))
        twin = FunctionType(real.__code__, names, None, real.__defaults__ and self.shadow(real.__defaults__), cells)
        if real.__kwdefaults__:
            twin.__kwdefaults__ = dict(self.shadow(real.__kwdefaults__))
        return twin

    def _cell(self, cell: CellType) -> CellType:
        try:
            return CellType(self.shadow(cell.cell_contents))
        except ValueError:
            return CellType()


class Function(StandIn):
    __slots__ = ("__real__", "_copy", "_world")

    def __init__(self, real: FunctionType, world: World) -> None:
        self.__real__, self._world = real, world
        self._copy: Callable[..., Any] | None = None

    def __call__(self, *args: Any, **options: Any) -> Any:
        if self._copy is None:
            self._copy = self._world.copy_of(self.__real__)
        return self._copy(*args, **options)

    def __getattr__(self, name: str) -> Any:
        return self._world.shadow(getattr(self.__real__, name))


class Instance(StandIn):
    """An object of a class that is written in Python, or a module."""

    __slots__ = ("__real__", "__world__")
    __world__: World
    __array_ufunc__ = None

    def __init__(self, real: Any, world: World) -> None:
        object.__setattr__(self, "__real__", real)
        object.__setattr__(self, "__world__", world)

    def __getattr__(self, name: str) -> Any:
        real = self.__real__
        own = getattr(real, "__dict__", {}).get(name, _MISSING)
        return _inherited(self, name, type(real).__mro__) if own is _MISSING else self.__world__.shadow(own)

    def __setattr__(self, name: str, value: Any) -> None:
        refuse(f"it assigns to the attribute `{name}`, which outlives the call")

    def __bool__(self) -> bool:
        for name in ("__bool__", "__len__"):
            if hasattr(type(self.__real__), name):
                return bool(_inherited(self, name, type(self.__real__).__mro__)())
        return True

    def __eq__(self, other: object) -> Any:
        if not any("__eq__" in vars(kind) for kind in type(self.__real__).__mro__[:-1]):
            return self is other
        return _inherited(self, "__eq__", type(self.__real__).__mro__)(other)

    __hash__ = object.__hash__


class OwnInstance(Instance):
    """One that the traced function has made, and so may change."""

    def __setattr__(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


def _forward(name: str, is_optional: bool) -> Callable[..., Any]:
    def method(self: Instance, *args: Any, **options: Any) -> Any:
        kind = type(self.__real__)
        if is_optional and not hasattr(kind, name):
            return NotImplemented
        return _inherited(self, name, kind.__mro__)(*args, **options)

    return method


for _name in ("call", "getitem", "setitem", "len", "iter", "contains", "neg", "abs", "float", "index"):
    setattr(Instance, f"__{_name}__", _forward(f"__{_name}__", False))
for _name in ("add", "sub", "mul", "truediv", "pow", "matmul"):
    for _side in ("", "r", "i"):
        setattr(Instance, f"__{_side}{_name}__", _forward(f"__{_side}{_name}__", True))


def _inherited(instance: Instance, name: str, classes: tuple[type, ...]) -> Any:
    """Python's search for an attribute in some classes, with shadows for methods and properties."""
    real, shadow = instance.__real__, instance.__world__.shadow
    owner = next((kind for kind in classes if name in vars(kind)), None)
    if owner is None:
        if name == "__getattr__" or not hasattr(type(real), "__getattr__"):
            raise AttributeError(f"{type(real).__name__!r} object has no attribute {name!r}")
        return _inherited(instance, "__getattr__", classes)(name)
    found = vars(owner)[name]
    if isinstance(found, FunctionType):
        return MethodType(shadow(found), instance)
    if isinstance(found, property):
        return shadow(found.fget)(instance)
    if isinstance(found, functools.cached_property):
        return shadow(found.func)(instance)
    if isinstance(found, (staticmethod, classmethod)):
        return shadow(getattr(type(real), name))
    if (
        isinstance(found, MemberDescriptorType)
        or name in getattr(type(real), "_fields", ())
        or hasattr(owner, "__members__")
    ):
        return shadow(getattr(real, name))
    if owner is object and name == "__init__":
        return lambda: None
    if owner in (dict, OrderedDict, list, tuple):
        return getattr(instance.__world__.container(real), name)
    return Opaque(found) if hasattr(found, "__get__") else shadow(found)


class Class(StandIn):
    __slots__ = ("__real__", "__world__")
    __world__: World
    __init__, __setattr__ = Instance.__init__, Instance.__setattr__

    def __getattr__(self, name: str) -> Any:
        return self.__world__.shadow(getattr(self.__real__, name))

    def __call__(self, *args: Any, **options: Any) -> Any:
        real, world = self.__real__, self.__world__
        if issubclass(real, tuple) and hasattr(real, "_fields"):
            return Instance(real(*args, **options), world)
        if real.__new__ is not object.__new__ or not real.__flags__ & _HEAP_TYPE:
            return Opaque(real)()
        made = OwnInstance(object.__new__(real), world)
        _inherited(made, "__init__", real.__mro__)(*args, **options)
        return made


class _Super:
    def __init__(self, *given: Any) -> None:
        frame = sys._getframe(1)
        self.found = given or (frame.f_locals["__class__"], frame.f_locals[frame.f_code.co_varnames[0]])

    def __getattribute__(self, name: str) -> Any:
        kind, instance = object.__getattribute__(self, "found")
        classes = type(instance.__real__).__mro__
        return _inherited(instance, name, classes[classes.index(kind.__real__) + 1 :])


def _copy(value: Any) -> Any:
    if type(value) not in PLAIN:
        refuse(f"it copies a `{real_type(value).__name__}`")
    return value.copy() if type(value) in (Array, Complex) else value


def _import(name: str, names: Globals, _: Any = None, wanted: Any = (), level: int = 0) -> Any:
    return names.world.shadow(builtins.__import__(name, names.real, None, wanted, level))


def _type(value: Any) -> Any:
    """A traced number may be Python's or NumPy's, so that only `isinstance` can be answered."""
    if type(value) in (Scalar, Complex):
        refuse("it asks for the exact type of a number")
    return sys._getframe(1).f_globals.world.shadow(real_type(value))  # type: ignore[attr-defined]


_BUILTINS = {**BUILTINS, "super": _Super, "__import__": _import, "type": _type}
_FIRST_GLOBALS = {"__builtins__": _BUILTINS}
