"""From SciPy's options to a deck's settings."""

import functools
import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ._errors import warn
from ._native import Deck
from ._types import Settings

STEPPERS = {
    "RK23": "Dormand-Prince",
    "RK45": "Dormand-Prince",
    "DOP853": "Vern9",
    "Radau": "Radau5",
    "BDF": "Implicit BDF",
    "LSODA": "Automatic",
}

BDF_SHARE = 0.1
"""The share of the tolerances that "BDF" gets, since over a run its errors add up to several of them. A `first_step`
is sized for the tolerances as they are given, and so keeps them whole."""

LEAST_RTOL = 100 * float(np.finfo(float).eps)

VERIFY = ("Integrator Settings/Verify", "true")
_WHOLE_RUN = ("output/", "responses/", "sensitivity settings", "restart/", VERIFY[0].lower())
_FLOAT = np.dtype(float)
_STATE = re.compile(r"\by\[(\d+)\]")
_CHOOSING = ("stepper settings", "integration control")
_FOR_COMPILING = ("Suppress Algebraic Error", "Consistent Start")

Overrides = tuple[tuple[str, str], ...]
"""Paths in a deck, with values in JSON."""


class Options(NamedTuple):
    stepper: str | None
    rtol: float
    atol: float | tuple[float, ...]
    first_step: float | None
    max_step: float
    overrides: Overrides

    def adding(self, settings: Settings) -> "Options":
        return self._replace(overrides=self.overrides + overrides(settings))


@functools.lru_cache(32)
def is_whole(overrides: Overrides) -> bool:
    """Whether some settings ask for more than steps and events."""
    return any(path.lower().startswith(_WHOLE_RUN) and value != "false" for path, value in overrides)


@functools.lru_cache(32)
def for_compiling(overrides: Overrides) -> str:
    """The `Integrator Settings` among them that decide how equations are compiled, in JSON."""
    values = {path.rpartition("/")[2].title(): value for path, value in overrides}
    return json.dumps({name: json.loads(values[name]) for name in _FOR_COMPILING if name in values})


def to_json(value: Any) -> str:
    def plain(other: Any) -> Any:
        if isinstance(other, os.PathLike):
            return os.fspath(other)
        if isinstance(other, (Mapping, range)):
            return dict(other) if isinstance(other, Mapping) else list(other)
        if hasattr(other, "tolist"):
            return other.tolist()
        raise TypeError(f"a deck holds numbers, texts, lists and dicts, and not a `{type(other).__name__}`")

    try:
        return json.dumps(value, default=plain, allow_nan=False, ensure_ascii=False)
    except ValueError as error:
        raise ValueError(f"a deck holds only finite numbers and no cycles: {error}") from None


def overrides(settings: Settings | None, name: str = "settings") -> Overrides:
    if settings is None:
        return ()
    if not isinstance(settings, Mapping):
        raise TypeError(f"`{name}` must be a dict of a deck's lists or paths, not a `{type(settings).__name__}`")
    return tuple(_leaves(settings, ""))


def _leaves(settings: Settings, prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, f"{prefix}{key}/")
        else:
            yield f"{prefix}{key}", to_json(value)


def stepper_name(method: Any) -> str | None:
    if method is None or isinstance(method, str):
        return method and STEPPERS.get(method, method)
    if isinstance(method, type) and method.__module__.startswith("scipy.") and method.__name__ in STEPPERS:
        return STEPPERS[method.__name__]
    raise ValueError(f"`method` must be one of {', '.join(STEPPERS)}, SciPy's class for one, or a stepper's name.")


def number(value: Any, name: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise TypeError(f"`{name}` must be a real number, not {value!r}") from None


def numbers(value: Any, name: str) -> np.ndarray[Any, Any]:
    """Real or complex."""
    if type(value) is np.ndarray and value.dtype is _FLOAT:
        return value
    try:
        array = np.array(value)
        kind = array.dtype.kind
        if kind in "biufc" or (kind == "O" and None not in array.flat):
            return array.astype(complex if kind == "c" else float, copy=False)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"`{name}` must be numbers in a regular array, not {value!r:.80}")


def _tolerance(value: Any, name: str, size: int) -> np.ndarray[Any, Any]:
    array = numbers(value, name)
    if array.shape not in ((), (size,)):
        raise ValueError(f"`{name}` has wrong shape. It is {array.shape}, and must be one number or {size}.")
    if array.dtype.kind == "c" or not np.isfinite(array).all():
        raise ValueError(f"`{name}` must be real and finite.")
    return array


def tolerances(rtol: Any, atol: Any, size: int, is_complex: bool) -> tuple[float, float | tuple[float, ...]]:
    """Of several relative tolerances, the least holds for all states."""
    if not (isinstance(rtol, float) and LEAST_RTOL <= rtol <= 1):
        rtol = float(_tolerance(rtol, "rtol", size).min(initial=1))
        if rtol < LEAST_RTOL:
            warn(f"At least one element of `rtol` is too small. Setting `rtol = np.maximum(rtol, {LEAST_RTOL})`.")
            rtol = LEAST_RTOL
    if not (isinstance(atol, float) and 0 <= atol < math.inf):
        array = _tolerance(atol, "atol", size)
        if (array < 0).any():
            raise ValueError("`atol` must be positive.")
        atol = tuple(array.repeat(1 + is_complex).tolist()) if array.ndim else float(array)
    return rtol, atol


def tolerances_for_bdf(rtol: float, atol: float | tuple[float, ...]) -> tuple[float, float | tuple[float, ...]]:
    atol = tuple(BDF_SHARE * each for each in atol) if isinstance(atol, tuple) else BDF_SHARE * atol
    return max(BDF_SHARE * rtol, LEAST_RTOL), atol


@functools.lru_cache(32)
def deck(options: Options, t0: float, t1: float, is_called: bool) -> Deck:
    """Functions that are called get the methods that call them least, and only the caller's thread."""
    if math.isinf(t1):
        t1 = t0 + math.copysign(max(1.0, abs(t0), options.first_step or 0.0), t1)
    integrator = {
        "Initial Time": t0,
        "Final Time": t1,
        "Relative Tolerance": options.rtol,
        "Absolute Tolerance": options.atol,
        "Initial Step Size": options.first_step,
        "Max Step Size": options.max_step if options.max_step < math.inf else None,
    }
    lists: dict[str, Any] = {"Integrator Settings": {key: it for key, it in integrator.items() if it is not None}}
    chooses = any(path.lower().startswith(_CHOOSING) for path, _ in options.overrides)
    if is_called and options.stepper in (None, "Automatic") and not chooses:
        automatic = {"Stepper Type": "Automatic", "Automatic": {"Costly Equations": True}}
        lists["Stepper Settings"] = {"Stepper Selection": automatic}
    elif options.stepper is not None:
        lists["Stepper Settings"] = {"Stepper Selection": {"Stepper Type": options.stepper}}
    if is_called:
        lists["Parallel"] = {"Threads": 1}
    if not (is_called and options.overrides):
        return Deck(json.dumps(lists), None, options.overrides)
    # Only typed equations have arrays, so the states of such a model have plain names.
    renamed = [(_STATE.sub(r"y_\1", path), _STATE.sub(r"y_\1", value)) for path, value in options.overrides]
    return Deck(json.dumps(lists), None, [*renamed, ("Parallel/Threads", "1")])
