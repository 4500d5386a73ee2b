"""The model of a problem whose functions are called, as SciPy would call them."""

import dis
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._jacobians import jacobian_entries
from ._problem import Callee, Problem
from ._types import Floats, Function


class Call(NamedTuple):
    function: Function
    signature: str
    arguments: tuple[Any, ...]
    convert: Callable[[Any], Floats]


class Extras(NamedTuple):
    jacobian: Call | None
    sparsity: Any
    events: list[tuple[Call, str, bool, Call | None]]
    response: list[tuple[str, Call]]
    parameters: list[float]


def is_undefined(error: BaseException) -> bool:
    """Whether an exception says that arithmetic is undefined at a point, which may be only a trial."""
    entry = error.__traceback__
    while entry is not None and entry.tb_next is not None:
        entry = entry.tb_next
    if entry is None or entry.tb_frame.f_code.co_code[entry.tb_lasti] == dis.opmap["RAISE_VARARGS"]:
        return False
    is_domain_error = type(error) is ValueError and str(error).startswith(("math domain", "expected a"))
    return is_domain_error or type(error) in (OverflowError, ZeroDivisionError)


def _convert(problem: Problem, callee: Callee, fills: bool, result: Any) -> Floats:
    size = problem.size if callee.is_vector else 1
    dtype = complex if problem.is_complex and callee.is_vector else float
    try:
        array = None if result is None or isinstance(result, str) else np.asarray(result, dtype)
    except (TypeError, ValueError):
        array = None
    if array is not None and array.shape == (size,) and callee.is_vector:
        return np.ascontiguousarray(array).view(float)
    expected = f"`{callee.name}` must return " + (f"{size} numbers, one for each state" if size > 1 else "one number")
    if array is None:
        raise ValueError(f"{expected}, and returned {result!r:.80}")
    if not callee.fits(array.shape, size):
        raise callee.wrong_shape(f"{expected}, and returned an array of shape {array.shape}")
    return np.full(len(problem.y0) if fills and not callee.is_vector else size, array.ravel()).view(float)


def _call(problem: Problem, callee: Callee, convert: Callable[[Any], Floats]) -> Call:
    function, signature, args, variables = callee.function, callee.signature, problem.args, problem.variables
    if not (problem.is_complex or callee.is_vectorized or variables):
        return Call(function, signature, args, convert)
    vectors = [k for k, letter in enumerate(signature) if letter != "t"]

    def adapted(*given: Any) -> Floats:
        leading = list(given[: len(signature)])
        for k in vectors:
            vector = leading[k].view(complex) if problem.is_complex else leading[k]
            leading[k] = vector[:, None] if callee.is_vectorized else vector
        return convert(function(*leading, *(variables.arguments(given[-1]) if variables else args)))

    return Call(adapted, signature + "p" * bool(variables), (), convert)


def called_model(problem: Problem) -> _native.Model:
    def call(callee: Callee) -> Call:
        return _call(problem, callee, functools.partial(_convert, problem, callee, False))

    jacobian = sparsity = None
    if problem.derivatives is not None:
        callee, entries, sparsity = jacobian_entries(problem, problem.derivatives)
        jacobian = callee and _call(problem, callee, entries)
    if jacobian is not None and not problem.is_complex:
        jacobian = jacobian._replace(function=_converted(jacobian))
    events = [(call(it.when), it.direction, it.terminal == 1, it.reset and call(it.reset)) for it in problem.events]
    response = [(key, call(callee)) for key, callee in problem.response]
    parameters = problem.variables.values.tolist() if problem.variables else []
    extras = Extras(jacobian, sparsity, events, response, parameters)
    return _native.call_back(call(problem.equations), problem.y0, is_undefined, extras)


def _converted(call: Call) -> Function:
    """Its result may have the length that is wanted, and still not be the entries."""
    return lambda *given: call.convert(call.function(*given))


def witness(problem: Problem, callee: Callee) -> _native.Model:
    """A model whose equations are one of the functions. A single value fills all of them."""
    call = _call(problem, callee, functools.partial(_convert, problem, callee, True))
    parameters = problem.variables and Extras(None, None, [], [], problem.variables.values.tolist())
    return _native.call_back(call, problem.y0, is_undefined, parameters)
