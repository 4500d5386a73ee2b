"""Stand-ins for the modules and functions of NumPy, SciPy and `math`.

One that has no symbolic version is called as it is on known values. What may be random, or touch a file or a setting,
is opaque: any use of it ends the trace.
"""

import re
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from .._native import Operation
from . import algebra, reductions  # noqa: F401
from .elementwise import OPERATIONS, SYNONYMS
from .refusal import refuse
from .registry import IMPLEMENTATIONS
from .shapes import column_stack, hstack
from .sparse import Sparse
from .tables import Interpolant
from .values import Fixed, StandIn, Value, is_symbolic, unwrap, wrap_array

PACKAGES = frozenset({"numpy", "scipy", "math", "cmath"})

_IMPURE_MODULE = re.compile(
    r"numpy\.(random|testing|ctypeslib|f2py|lib\._?(npyio|format))"
    r"|scipy\.(?!_?(special|linalg|constants|sparse|interpolate|signal|ndimage|fft|integrate\._quadrature))"
)
_IMPURE_NAME = re.compile(r"^(save|load|set|genfromtxt|fromfile|fromregex|memmap|show|info)|rand|^rvs")

_stand_ins: dict[int, Any] = {}
"""By the identity of a module or of one of its functions, which the stand-in keeps alive."""


class Opaque(StandIn):
    __slots__ = ("__real__",)

    def __init__(self, real: object) -> None:
        self.__real__ = real

    def _refuse(self, *_: Any, **__: Any) -> Any:
        real = self.__real__
        name = getattr(real, "__qualname__", None) or getattr(real, "__name__", None)
        what = f"`{name}`" if isinstance(name, str) else f"a `{type(real).__name__}`"
        refuse(f"it uses {what}, which may be random or have effects")

    __getattr__ = __call__ = __bool__ = __eq__ = __len__ = __iter__ = __next__ = _refuse
    __getitem__ = __setitem__ = __enter__ = __array__ = __float__ = __index__ = _refuse
    __hash__ = object.__hash__


class Namespace(StandIn):
    """A library's module."""

    def __init__(self, module: ModuleType) -> None:
        self.__dict__["__real__"] = module

    def __getattr__(self, name: str) -> Any:
        module = self.__real__
        real = getattr(module, name)
        found = _Joiner(name) if module is np and name in ("r_", "c_") else adopt(real, is_frozen=True)
        return self.__dict__.setdefault(name, found)

    def __setattr__(self, name: str, value: Any) -> None:
        refuse(f"it assigns to `{name}` in a module")


class _Joiner:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getitem__(self, key: Any) -> Value:
        if not is_symbolic(key):
            return adopt(getattr(np, self._name)[unwrap(key)])
        return {"r_": hstack, "c_": column_stack}[self._name](key if isinstance(key, tuple) else (key,))


class Routine(StandIn):
    """A library's function or class."""

    __slots__ = ("__real__", "_always", "_implementation", "_name")

    def __init__(self, real: Any, name: str) -> None:
        self.__real__, self._name = real, name
        self._implementation: Callable[..., Value] | None
        self._implementation, self._always = IMPLEMENTATIONS.get(name, (None, False))

    def __call__(self, *args: Any, **options: Any) -> Value:
        if options and (out := options.pop("out", None)) is not None:
            out[...] = self(*args, **options)
            return out
        if self._always or is_symbolic(args) or (options and is_symbolic([*options.values()])):
            if self._implementation is None:
                refuse(f"`{self._name}` of the time or the state is not traced")
            return self._implementation(*args, **options)
        return adopt(self.__real__(*unwrap(args), **{key: unwrap(value) for key, value in options.items()}))

    @property
    def dtype(self) -> Any:
        """Lets NumPy take a stand-in for a type of number as that type."""
        return np.dtype(self.__real__)


def _qualified_name(real: Any) -> str:
    module = getattr(real, "__module__", None) or "numpy"
    if isinstance(real, np.ufunc) or (module.startswith("numpy") and not module.startswith("numpy.polynomial")):
        return f"numpy.{real.__name__}"
    package = "scipy.ndimage" if module.startswith("scipy.ndimage") else module
    is_plain = re.match(r"scipy\.(linalg|signal|integrate)", module)
    return f"{'scipy' if is_plain else package}.{real.__name__}"


def package_of(module: str) -> str:
    """A package's own tests are no part of it."""
    return "" if ".tests." in module else module.partition(".")[0]


def is_library(real: object) -> bool:
    if isinstance(real, ModuleType):
        return real.__name__.partition(".")[0] in PACKAGES
    module = getattr(real, "__module__", None) or type(real).__module__
    return isinstance(module, str) and package_of(module) in PACKAGES


def known_stand_in(real: object) -> Any:
    return _stand_ins.get(id(real))


def adopt(real: Any, is_frozen: bool = False) -> Any:
    """What the trace sees of an object of a library's, or of a result of one of its functions."""
    if type(real) in (np.ndarray, Fixed):
        # A view of a copy would not carry a write back to the array that was meant.
        is_copy_viewed = isinstance(real.base, np.ndarray) and not real.flags.writeable
        return wrap_array(real, is_frozen or is_copy_viewed)
    if real is None or isinstance(real, (np.generic, np.dtype, np.errstate, np.finfo, int, float, complex, str, slice)):
        return real
    if isinstance(real, (tuple, list)):
        return (list if isinstance(real, list) else tuple)(adopt(each, is_frozen) for each in real)
    if Interpolant.takes(real):
        return Interpolant(real)
    if type(real).__module__.startswith("scipy.sparse") and hasattr(real, "tocsr"):
        return Sparse((1.0, real))
    if isinstance(real, ModuleType) and is_library(real):
        return _stand_ins.setdefault(id(real), Namespace(real))
    is_bound = not isinstance(getattr(real, "__self__", None), (ModuleType, type(None)))
    if is_bound or not (callable(real) and hasattr(real, "__name__") and is_library(real)):
        return Opaque(real)
    if _IMPURE_MODULE.match(getattr(real, "__module__", None) or "") or _IMPURE_NAME.search(real.__name__):
        return Opaque(real)
    if isinstance(real, np.ufunc) and "O" in "".join(real.types) and not hasattr(np, real.__name__):
        return Opaque(real)
    return _stand_ins.get(id(real)) or _stand_ins.setdefault(id(real), _routine(real))


def _routine(real: Any) -> Any:
    name = _qualified_name(real)
    package, _, bare = name.rpartition(".")
    bare = SYNONYMS.get(bare, bare)
    if name not in IMPLEMENTATIONS and package in ("numpy", "math", "cmath") and bare in OPERATIONS:
        return Routine(real, name) if name == "math.remainder" else Operation(bare, real)
    return Routine(real, name)
