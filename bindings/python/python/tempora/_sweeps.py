"""Sweeps of a Python function."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._calls import called_model
from ._errors import warn
from ._inputs import Input, Inputs, Variables
from ._options import numbers
from ._problem import Problem
from ._progress import Show, showing
from ._result import MESSAGES, SweepResult
from ._solve import Outcome, integrate, objection, refuse_if_insisted, try_to_record, whole_deck
from ._types import Floats


def parameter_names(inputs: list[Input]) -> list[str]:
    """As the model of a problem with these variables has them."""
    count = iter(range(len(inputs)))
    return [f"y[{it.place}]" if it.path is None else f"p[{next(count)}]" for it in inputs]


def varied(problem: Problem, inputs: list[Input], values: Floats) -> Problem:
    """The problem with some inputs as its variables, at these values."""
    inputs, y0 = [it._replace(value=value) for it, value in zip(inputs, values, strict=True)], problem.y0.copy()
    for it in inputs:
        if it.path is None:
            y0[it.place] = it.value
    return replace(problem, y0=y0, variables=Variables(problem.args, inputs))


def broadcast(values: Mapping[str, ArrayLike], shapes: list[tuple[int, ...]]) -> dict[str, Floats]:
    """Each name's values for every member, given the shape of one member's."""
    if not isinstance(values, Mapping) or not values:
        raise TypeError("the values of a sweep must be a dict from names to arrays")
    arrays = [numbers(value, name) for name, value in values.items()]
    for name, array, shape in zip(values, arrays, shapes, strict=True):
        if (
            array.shape[max(array.ndim - len(shape), 0) :] != shape
            or array.dtype.kind == "c"
            or not np.isfinite(array).all()
        ):
            raise ValueError(f"the values of `{name}` must be real and finite, and end in its own shape {shape}")
    outer = [array.shape[: array.ndim - len(shape)] for array, shape in zip(arrays, shapes, strict=True)]
    try:
        members = np.broadcast_shapes(*outer)
    except ValueError:
        raise ValueError(f"the members' shapes {outer} do not broadcast; for a grid use `a[:, None]` and `b`") from None
    if 0 in members:
        raise ValueError("the sweep has no members")
    return {name: np.broadcast_to(it, members + shape) for name, it, shape in zip(values, arrays, shapes, strict=True)}


def sweep(problem: Problem, named: Inputs, values: Mapping[str, ArrayLike]) -> SweepResult:
    shapes = [named.find(name)[1] for name in values]
    swept, inputs = broadcast(values, shapes), named.select(values)
    first = next(iter(swept.values()))
    members = first.shape[: first.ndim - len(shapes[0])]
    table = np.hstack([it.reshape(int(np.prod(members)), -1) for it in swept.values()])
    times = np.array([problem.t1]) if problem.times is None else problem.times
    ends = times if len(times) and times[-1] == problem.t1 else np.append(times, problem.t1)
    problem = replace(problem, times=ends)
    outcomes = showing(problem.progress, lambda show: _solve_members(problem, inputs, table, show))
    return _gather(problem, outcomes, times, members, swept)


def _solve_members(problem: Problem, inputs: list[Input], table: Floats, show: Show | None) -> list[Outcome]:
    recording = try_to_record(varied(problem, inputs, table[0]), is_own=True)
    if isinstance(recording, str):
        reason = recording
    else:
        lists = list(zip(parameter_names(inputs), table.T, strict=True))
        runs = [run for _, run in _native.sweep(whole_deck(problem), recording.model, lists, show)[1]]
        failed = [k for k, run in enumerate(runs) if run.status < 0 and len(run.t)]
        objections = (_objection(varied(problem, inputs, table[k]), runs[k]) for k in {0, len(runs) - 1, *failed[:1]})
        found = next(filter(None, objections), None)
        if found is None:
            return [Outcome(run, recording.model, None) for run in runs]
        reason = found
    refuse_if_insisted(problem, reason)
    outcomes, problem = [], replace(problem, options=problem.options.adding({"Output/Times": problem.times}))
    for k, row in enumerate(table):
        member = varied(problem, inputs, row)
        model = called_model(member)
        outcomes.append(Outcome(integrate(member, model, True), model, reason))
        if show is not None:
            show((k + 1) / len(table))
    return outcomes


def _objection(member: Problem, run: _native.Run) -> str | None:
    """A member that is NaN is no reason to solve all of them again."""
    recording = try_to_record(member)
    return recording if isinstance(recording, str) else objection(replace(member, compile=True), recording, run)


def _gather(
    problem: Problem, outcomes: list[Outcome], times: Floats, members: tuple[int, ...], swept: dict[str, Floats]
) -> SweepResult:
    width, dtype = len(problem.y0), complex if problem.is_complex else float
    rows, last = np.full((len(outcomes), len(times), width), np.nan), np.full((len(outcomes), 1 + width), np.nan)
    for k, (run, _, _) in enumerate(outcomes):
        t, x = run.t, run.x(width)
        count = min(len(t), len(times))
        count -= bool(count and t[count - 1] != times[count - 1])
        rows[k, :count] = x[:count]
        if len(t):
            last[k, 0], last[k, 1:] = t[-1], x[-1]
    status = np.array([it.run.status for it in outcomes])
    messages: list[Any] = [MESSAGES.get(it.run.status) or it.in_own_words(it.run.message or "") for it in outcomes]
    if doubtful := [k for k, it in enumerate(outcomes) if it.run.warnings]:
        first = outcomes[doubtful[0]]
        warn(f"{len(doubtful)} members warn; member {doubtful[0]}: {first.in_own_words(first.run.warnings[0])}")
    if len(failed := np.flatnonzero(status < 0)):
        warn(f"{len(failed)} members have failed; member {failed[0]}: {messages[failed[0]]}")
    return SweepResult(
        swept=swept,
        t=times,
        y=rows.view(dtype).swapaxes(1, 2).reshape(*members, problem.size, len(times)),
        t_final=last[:, 0].reshape(members),
        y_final=last[:, 1:].copy().view(dtype).reshape(*members, problem.size),
        status=status.reshape(members),
        success=(status >= 0).reshape(members),
        message=np.array(messages, dtype=object).reshape(members),
        compiled=outcomes[0].not_compiled_because is None,
        not_compiled_because=outcomes[0].not_compiled_because,
    )
