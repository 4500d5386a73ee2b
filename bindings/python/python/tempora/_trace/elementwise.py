"""Functions of each element: the native operations, and those made of them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._native import Operation
from .refusal import refuse
from .registry import implements
from .values import Complex, Masked, Value, is_symbolic, operand, parts, shape_of, unwrap, wrap_array

NATIVE = """less less_equal equal not_equal logical_and logical_or logical_not add subtract multiply divide power
remainder floor_divide negative positive absolute where minimum maximum sign floor ceil rint sqrt cbrt hypot exp expm1
log log2 log10 log1p sin cos tan arcsin arccos arctan arctan2 sinc sinh cosh tanh arcsinh arccosh arctanh erf erfc gamma
gammaln""".split()  # noqa: SIM905

SYNONYMS = {
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{"fabs": "absolute", "pow": "power", "float_power": "power", "fmax": "maximum", "fmin": "minimum"},
    "lgamma": "gammaln",
}


def _real(name: str) -> Any:
    return getattr(np, name, None) or np.vectorize(getattr(math, name.replace("gammaln", "lgamma")), otypes=[float])


OPERATIONS = {name: Operation(name, _real(name)) for name in NATIVE}
where, minimum, maximum = OPERATIONS["where"], OPERATIONS["minimum"], OPERATIONS["maximum"]
sqrt, exp, log, floor = OPERATIONS["sqrt"], OPERATIONS["exp"], OPERATIONS["log"], OPERATIONS["floor"]
_sin, _cos, _sinh, _cosh = (OPERATIONS[name] for name in ("sin", "cos", "sinh", "cosh"))
_arctan2, _log1p, _sign, _erfc = (OPERATIONS[name] for name in ("arctan2", "log1p", "sign", "erfc"))

MOST_MULTIPLIED_POWER = 16


def operate(name: str, operands: tuple[Value, ...]) -> Value:
    """A native operation on values that the native code does not take."""
    if not any(map(is_symbolic, operands)):
        result = OPERATIONS[name].real(*map(unwrap, operands))
        return wrap_array(result, False) if isinstance(result, np.ndarray) else result
    try:
        items = [operand(item) for item in operands]
    except TypeError:
        return NotImplemented
    masks = [item.mask for item in items if type(item) is Masked]
    if masks:
        if any(mask is not masks[0] for mask in masks) or any(getattr(item, "ndim", 0) for item in items):
            refuse("it combines arrays whose lengths depend on the state")
        return Masked(OPERATIONS[name](*(getattr(item, "whole", item) for item in items)), masks[0])
    if Complex not in map(type, items):
        return OPERATIONS[name](*items)
    if name not in _COMPLEX:
        refuse(f"`{name}` of a complex number is not traced")
    return _COMPLEX[name](*items)


def _part_by_part(name: str) -> Callable[..., Value]:
    return lambda *items: Complex(*map(OPERATIONS[name], *map(parts, items)))


def _multiply(a: Value, b: Value) -> Value:
    if type(a) is not Complex:
        a, b = b, a
    if type(b) is not Complex:
        return Complex(a.real * b, a.imag * b)
    return Complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


def _divide(a: Value, b: Value) -> Value:
    if type(b) is Complex:
        a, b = _multiply(a, conjugate(b)), squared_modulus(b)
    return Complex(a.real / b, a.imag / b)


def _exp(z: Value) -> Value:
    return _multiply(Complex(_cos(z.imag), _sin(z.imag)), exp(z.real))


def _log(z: Value) -> Value:
    return Complex(0.5 * log(squared_modulus(z)), angle(z))


def _power(base: Value, exponent: Value) -> Value:
    if not (isinstance(exponent, float) and exponent.is_integer() and 0 < abs(exponent) <= MOST_MULTIPLIED_POWER):
        return _exp(_multiply(_log(Complex(*parts(base))), exponent))
    product = math.prod([base] * (int(abs(exponent)) - 1), start=+base)
    return product if exponent > 0 else 1 / product


_COMPLEX: dict[str, Callable[..., Value]] = {
    **{name: _part_by_part(name) for name in ("add", "subtract", "negative", "positive")},
    "multiply": _multiply,
    "divide": _divide,
    "power": _power,
    "exp": _exp,
    "log": _log,
    "sqrt": lambda z: _power(z, 0.5),
    "absolute": lambda z: sqrt(squared_modulus(z)),
    "sin": lambda z: Complex(_sin(z.real) * _cosh(z.imag), _cos(z.real) * _sinh(z.imag)),
    "cos": lambda z: Complex(_cos(z.real) * _cosh(z.imag), -_sin(z.real) * _sinh(z.imag)),
    "where": lambda condition, a, b: Complex(*map(where, [condition] * 2, parts(a), parts(b))),
}


def squared_modulus(z: Value) -> Value:
    return z.real * z.real + z.imag * z.imag if type(z) is Complex else z * z


@implements("conjugate")
def conjugate(z: Value) -> Value:
    z = operand(z)
    return Complex(+z.real, -z.imag) if type(z) is Complex else +z


@implements("angle cmath.phase")
def angle(z: Value) -> Value:
    return _arctan2(*reversed(parts(operand(z))))


@implements("clip")
def clip(a: Value, a_min: Value = None, a_max: Value = None, *, min: Value = None, max: Value = None) -> Value:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    for bound, limit, idle in ((low, maximum, -math.inf), (high, minimum, math.inf)):
        if bound is not None and not (isinstance(bound, float) and bound == idle):
            a = limit(a, bound)
    return a


@implements("trunc fix math.trunc")
def trunc(x: Value) -> Value:
    return _sign(x) * floor(abs(operand(x)))


@implements("round around")
def round_to(x: Value, decimals: int | None = 0) -> Value:
    scale = 10.0 ** (decimals or 0)
    return OPERATIONS["rint"](operand(x) * scale) / scale


@implements("select")
def _select(condlist: Value, choicelist: Value, default: Value = 0) -> Value:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


@implements("piecewise")
def _piecewise(x: Value, condlist: Value, funclist: Value, *args: Any) -> Value:
    x, conditions = operand(x), condlist if isinstance(condlist, (list, tuple)) else [condlist]
    values = [each(x, *args) if callable(each) else each for each in funclist]
    default = values.pop() if len(values) > len(conditions) else 0.0
    return _select(conditions[::-1], values[::-1], default)


@implements("isclose")
def _isclose(a: Value, b: Value, rtol: float = 1e-5, atol: float = 1e-8) -> Value:
    return abs(operand(a) - b) <= atol + rtol * abs(operand(b))


@implements("math.log")
def _log_to_base(x: Value, base: Value = None) -> Value:
    return log(x) if base is None else log(x) / log(base)


@implements("scipy.square")
def _square_wave(t: Value, duty: Value = 0.5) -> Value:
    return where(operand(t) % math.tau < duty * math.tau, 1.0, -1.0)


@implements("scipy.sawtooth")
def _sawtooth(t: Value, width: float = 1.0) -> Value:
    phase = operand(t) % math.tau / math.tau
    if width in (0, 1):
        return (2 * phase - 1) * (2 * width - 1)
    return minimum(2 * phase / width - 1, (1 + width - 2 * phase) / (1 - width))


_COMPOSED: dict[str, Callable[..., Value]] = {
    "greater": lambda a, b: a > b,
    "greater_equal": lambda a, b: a >= b,
    "logical_xor": lambda a, b: (a != 0) != (b != 0),
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "exp2": lambda x: 2**x,
    "deg2rad radians math.radians": lambda x: x * (math.pi / 180),
    "rad2deg degrees math.degrees": lambda x: x * (180 / math.pi),
    "heaviside": lambda x, middle: where(x > 0, 1.0, where(x < 0, 0.0, middle)),
    "copysign math.copysign": lambda x, y: where(y < 0, -abs(x), abs(x)),
    "fmod math.fmod": lambda x, y: x - y * trunc(x / y),
    "logaddexp": lambda a, b: maximum(a, b) + _log1p(exp(-abs(a - b))),
    "expit": lambda x: 1 / (1 + exp(-x)),
    "logit": lambda x: log(x / (1 - x)),
    "exprel": lambda x: OPERATIONS["expm1"](x) / x,
    "ndtr": lambda x: 0.5 * _erfc(-x / math.sqrt(2)),
    "xlogy": lambda x, y: x * log(y),
    "math.hypot": lambda *sides: sqrt(sum(side * side for side in sides)),
    # A run that meets a NaN is made again in Python, so a trace may take every value to be finite.
    "nan_to_num": lambda x: +x,
    "isfinite math.isfinite": lambda x: np.ones(shape_of(x), bool)[()],
    "isnan isinf math.isnan math.isinf": lambda x: np.zeros(shape_of(x), bool)[()],
    "real": lambda z: parts(z)[0],
    "imag": lambda z: parts(z)[1],
}


def _on_operands(function: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *items: function(*map(operand, items))


for _names, _function in _COMPOSED.items():
    implements(_names)(_on_operands(_function))
