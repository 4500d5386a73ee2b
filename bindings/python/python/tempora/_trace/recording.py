"""Traces a problem's functions, and compiles them."""

import math
from typing import Any, NamedTuple

from .. import _native
from .._native import Array, Scalar, Trace, Untraceable
from .._options import for_compiling
from .._problem import Callee, Event, Problem
from .refusal import explain
from .shadows import World
from .shapes import at_least, ravel, transpose
from .values import Complex, Masked, Value, operand, parts, shape_of

_REAL_NUMBERS = frozenset({Scalar, float, int})


class Recording(NamedTuple):
    model: _native.Model
    witnesses: list[tuple[_native.Model, Callee]]
    """For each function of the problem, a model whose equations give its values."""
    gap: str | None
    """Why the equations are NaN on some path, if the function raised there."""


class Outputs(NamedTuple):
    """The nodes that a model is made of."""

    size: int
    equations: int
    is_residual: bool
    holds_rates: bool
    events: list[tuple[int, str, bool, int | None]]
    response: list[tuple[str, int]]
    settings: str


def record(problem: Problem, is_own: bool = False) -> Recording:
    """Raises `Untraceable`, or what the function does on every path.

    A model that `is_own` is not shared, and starts from the problem's values.
    """
    trace, world = Trace(), World()
    try:
        args = problem.args
        if problem.variables is not None:
            args = problem.variables.arguments(Trace.variables(problem.variables.values))
        world.shadow(problem.equations.function)  # Before its arguments, which may be logs that it appends to.
        tracer = _Tracer(problem, world, [*map(world.shadow, args)])
        equations = tracer.explore(problem.equations)
        events = [*map(tracer.explore_event, problem.events)]
        response = [(key, tracer.explore(callee)) for key, callee in problem.response] if problem.response else []
        size, start = len(problem.y0), (problem.t0, problem.y0)
        outputs = Outputs(
            size, equations, problem.is_residual, False, events, response, for_compiling(problem.options.overrides)
        )
        model = _native.compile(outputs, *start, is_own)
        witnesses = [] if problem.is_residual else [(model, problem.equations)]
        for callee, node in tracer.explored[len(witnesses) :]:
            alone = Outputs(size, node, False, "d" in callee.signature, [], [], "{}")
            witnesses.append((_native.compile(alone, *start, False), callee))
        return Recording(model, witnesses, tracer.gap)
    finally:
        world.close()
        trace.close()


class _Tracer:
    __slots__ = ("args", "explored", "gap", "problem", "world")

    def __init__(self, problem: Problem, world: World, args: list[Any]) -> None:
        self.problem, self.world, self.args = problem, world, args
        self.explored: list[tuple[Callee, int]] = []
        self.gap: str | None = None

    def explore(self, callee: Callee) -> int:
        """A path on which the equations raise is NaN, so that a run fails there and is made again in Python."""
        function, size = self.world.shadow(callee.function), len(self.problem.y0)
        errors: list[Exception | None] = []

        def path() -> Value:
            try:
                leading = map(self._argument, callee.signature, (callee,) * 3)
                result = self._result(function(*leading, *self.args), callee)
            except Exception as error:
                if callee is not self.problem.equations:
                    raise
                errors.append(error)
                return math.nan
            errors.append(None)
            return result

        node = Trace.explore(path, size)
        if first := next(filter(None, errors), None):
            self.gap, is_everywhere = explain(first, callee.function), None not in errors
            errors.clear()
            if is_everywhere:
                raise first
        self.explored.append((callee, node))
        return node

    def explore_event(self, event: Event) -> tuple[int, str, bool, int | None]:
        return self.explore(event.when), event.direction, event.terminal == 1, event.reset and self.explore(event.reset)

    def _argument(self, letter: str, callee: Callee) -> Value:
        if letter == "t":
            return Trace.time()
        vector = (Trace.states if letter == "y" else Trace.rates)(len(self.problem.y0))
        if self.problem.is_complex:
            vector = Complex(vector[::2].copied(), vector[1::2].copied())
        return vector[:, None] if callee.is_vectorized else vector

    def _result(self, result: Value, callee: Callee) -> Value:
        """A flat array, a list of numbers, or one number for every element."""
        kind, is_complex = type(result), self.problem.is_complex and callee.is_vector
        size = self.problem.size if callee.is_vector else 1
        if callee.is_vector and not is_complex:
            if kind is Array and result.shape == (size,):
                return result
            if kind in (list, tuple) and len(result) == size and _REAL_NUMBERS.issuperset(map(type, result)):
                return result
        result = operand(result)
        if not callee.fits(shape_of(result), size) or type(result) is Masked:
            raise ValueError(f"the result has shape {shape_of(result)}")
        kind = type(result)
        if kind is Complex and not is_complex:
            raise Untraceable("it gives complex numbers for a real state")
        if not callee.is_vector:
            return 1.0 * (result.item() if shape_of(result) else result)
        if is_complex:
            pairs = [_native.full((size,), ravel(at_least(part, 1))) for part in parts(result)]
            return ravel(transpose(operand(pairs)))
        return ravel(result) if shape_of(result) else result
