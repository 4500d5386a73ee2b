"""`solve_ivp` and `solve_dae`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _options
from ._errors import warn
from ._options import Options, number, numbers
from ._problem import Callee, Derivatives, Problem, initial_state, read_events, require_callable
from ._result import MESSAGES, OdeResult, ode_result, unmoved
from ._solve import solve
from ._types import Floats, Function, Progress, Settings

Events = Function | Sequence[Function] | None


def solve_ivp(
    fun: Function,
    t_span: Iterable[float],
    y0: ArrayLike,
    method: str | type | None = None,
    t_eval: ArrayLike | None = None,
    dense_output: bool = False,
    events: Events = None,
    vectorized: bool = False,
    args: Iterable[Any] | None = None,
    *,
    rtol: ArrayLike = 1e-3,
    atol: ArrayLike = 1e-6,
    settings: Settings | None = None,
    verify: bool = False,
    compile: bool | None = None,
    progress: Progress = False,
    **options: Any,
) -> OdeResult:
    """Solves y' = fun(t, y, *args), as SciPy's function of this name does.

    `fun` is traced and compiled to machine code if that cannot change the answer, and is called otherwise.

    Args:
        fun: Gives the derivative of the state, in ordinary NumPy code.
        t_span: The first time and the last. The last may be earlier, or infinite if an event ends the run.
        y0: The initial state, real or complex.
        method: One of SciPy's names or classes, or one of tempora's steppers, such as "Rodas5P". With None, tempora
            chooses, and changes to a stiff method when it must.
        t_eval: The times to report. With None, those of the steps.
        dense_output: Whether the result has the continuous solution, `sol`.
        events: Functions of `(t, y, *args)` whose zeros are found. Each may have the attributes `terminal` and
            `direction`, as in SciPy, and `reset`: a function of the same arguments that gives the state to go on from.
        vectorized: Whether `fun` takes the state as a column.
        args: Further arguments for all the functions.
        rtol: The error permitted in each step, relative to each state. Of several, the least holds.
        atol: The error permitted near zero: a number, or one for each state.
        settings: Any of a deck's lists, as dicts or by paths such as "Integrator Settings/Max Wall Time". Expressions
            in them name the states `y[0]`, `y[1]` and so on.
        verify: Whether the tolerances apply to the answer. The problem is then solved again until two solves agree.
        compile: True insists on compiling, and False forbids it.
        progress: True shows the share done on standard error, and a function is called with it.
        **options: SciPy's `first_step`, `max_step`, `min_step`, `jac`, `jac_sparsity`, `lband` and `uband`.

    Returns:
        An `OdeResult`. After a failure it has the rows so far, and the diagnosis as its `message`.

    Raises:
        CompileError: If `compile` is true and cannot be met.
        ValueError, TypeError: For a wrong argument. What one of the functions raises comes through as it is.
    """
    equations = Callee(require_callable(fun, "fun"), "fun", "ty", True, vectorized, True)
    problem = pose(equations, t_span, y0, method, t_eval, dense_output, events, args, rtol, atol, options)
    if settings or verify or compile is not None or progress is not False:
        amend(problem, settings, verify, compile, progress)
    return finish(problem, events is not None)


def solve_dae(
    residual: Function,
    t_span: Iterable[float],
    y0: ArrayLike,
    yp0: ArrayLike | None = None,
    method: str | type | None = None,
    t_eval: ArrayLike | None = None,
    dense_output: bool = False,
    events: Events = None,
    vectorized: bool = False,
    args: Iterable[Any] | None = None,
    *,
    rtol: ArrayLike = 1e-3,
    atol: ArrayLike = 1e-6,
    settings: Settings | None = None,
    verify: bool = False,
    compile: bool | None = None,
    progress: Progress = False,
    **options: Any,
) -> OdeResult:
    """Solves 0 = residual(t, y, yp, *args), with the other arguments and the result of `solve_ivp`.

    The start is made consistent: algebraic states in `y0`, and `yp0`, are first guesses. A residual that is compiled
    may have any index, and one that is called must have index 1. An event takes `(t, y, *args)`, or
    `(t, y, yp, *args)` if it needs one more argument. The result has `yp` too. `jac` is not used.
    """
    equations = Callee(require_callable(residual, "residual"), "residual", "tyd", True, vectorized)
    problem = pose(equations, t_span, y0, method, t_eval, dense_output, events, args, rtol, atol, options)
    amend(problem, settings, verify, compile, progress)
    guess_rates(problem, yp0)
    return finish(problem, events is not None)


def pose(
    equations: Callee,
    t_span: Any,
    y0: Any,
    method: Any,
    t_eval: Any,
    dense_output: bool,
    events: Any,
    args: Any,
    rtol: Any,
    atol: Any,
    rest: dict[str, Any],
) -> Problem:
    try:
        t0, t1 = map(float, t_span)
    except (TypeError, ValueError):
        raise ValueError(f"`t_span` must be two numbers, not {t_span!r:.80}") from None
    if not math.isfinite(t0) or math.isnan(t1):
        raise ValueError(f"`t_span` must start at a finite time and end at a number, not {t_span!r}")
    try:
        args = () if args is None else tuple(args)
    except TypeError as error:
        message = f"Supplied 'args' cannot be unpacked. Please supply `args` as a tuple (e.g. `args=({args},)`)"
        raise TypeError(message) from error
    state, is_complex = initial_state(y0)
    rtol, atol = _options.tolerances(rtol, atol, len(state) // (1 + is_complex), is_complex)
    if method is not None and getattr(method, "__name__", method) == "BDF" and rest.get("first_step") is None:
        rtol, atol = _options.tolerances_for_bdf(rtol, atol)
    options = Options(None if method is None else _options.stepper_name(method), rtol, atol, None, math.inf, ())
    times = None if t_eval is None else _times(t_eval, t0, t1)
    problem = Problem(equations, args, t0, t1, state, is_complex, options, times)
    problem.is_dense = bool(dense_output)
    if events is not None:
        problem.events = read_events(events, args, problem.is_residual)
    if rest:
        _apply_options(problem, dict(rest))
    return problem


def _times(t_eval: Any, t0: float, t1: float) -> Floats:
    times = numbers(t_eval, "t_eval")
    if times.ndim != 1 or times.dtype.kind == "c":
        raise ValueError("`t_eval` must be 1-dimensional.")
    are_inside, are_sorted, repeat = _native.inspect_times(times, t0, t1)
    if not are_inside:
        raise ValueError("Values in `t_eval` are not within `t_span`.")
    if not are_sorted or (repeat and t0 != t1):
        raise ValueError("Values in `t_eval` are not properly sorted.")
    return times


def _apply_options(problem: Problem, rest: dict[str, Any]) -> None:
    first_step, max_step = rest.pop("first_step", None), number(rest.pop("max_step", math.inf), "max_step")
    if first_step is not None:
        first_step = number(first_step, "first_step")
        if not 0 < first_step <= abs(problem.t1 - problem.t0):
            raise ValueError("`first_step` exceeds bounds." if first_step > 0 else "`first_step` must be positive.")
    if not max_step > 0:
        raise ValueError("`max_step` must be positive.")
    problem.options = problem.options._replace(first_step=first_step, max_step=max_step)
    if min_step := number(rest.pop("min_step", 0), "min_step"):
        problem.options = problem.options.adding({"Integrator Settings/Min Step Size": min_step})
    jac, sparsity = None if problem.is_residual else rest.pop("jac", None), rest.pop("jac_sparsity", None)
    band = read_band(rest.pop("lband", None), rest.pop("uband", None))
    if jac is not None or sparsity is not None or band:
        problem.derivatives = Derivatives(Callee(jac, "jac", "ty", True) if callable(jac) else jac, sparsity, band)
    if rest:
        names = ", ".join(f"`{name}`" for name in rest)
        warn(f"The following arguments have no effect for a chosen solver: {names}.", UserWarning)


def read_band(below: Any, above: Any) -> tuple[int, int] | None:
    widths = [-1 if width is None else int(number(width, "a width of the band")) for width in (below, above)]
    return None if max(widths) < 0 else (max(widths[0], 0), max(widths[1], 0))


def amend(problem: Problem, settings: Settings | None, verify: bool, compile: Any, progress: Progress) -> None:
    """Applies the options that SciPy lacks."""
    if compile not in (None, True, False):
        raise TypeError(f"`compile` must be True, False or None, not {compile!r}")
    overrides = _options.overrides(settings)
    for path, _ in overrides:
        if path.lower().startswith(("sweep/", "integrator settings/initial time", "integrator settings/final time")):
            raise ValueError(f"`settings` cannot have `{path}`: use `t_span`, or `Model.sweep`")
    overrides = problem.options.overrides + overrides + (_options.VERIFY,) * bool(verify)
    problem.options = problem.options._replace(overrides=overrides)
    problem.compile, problem.progress = compile if compile is None else bool(compile), progress


def guess_rates(problem: Problem, yp0: Any) -> None:
    if yp0 is not None:
        rates, is_complex = initial_state(numbers(yp0, "yp0") + (0j if problem.is_complex else 0), "yp0")
        if (len(rates), is_complex) != (len(problem.y0), problem.is_complex):
            raise ValueError(f"`yp0` must be like `y0`, with {problem.size} numbers")
        problem.yp0 = rates


def finish(problem: Problem, has_events: bool) -> OdeResult:
    if not len(problem.y0) or (problem.t0 == problem.t1 and not problem.is_residual and not problem.variables):
        return unmoved(problem, has_events)
    opening = _opening_events(problem) if problem.events else []
    if not opening:
        return ode_result(problem, solve(problem), has_events)
    events = [
        it._replace(terminal=max(it.terminal - 1, 0)) if k in opening else it for k, it in enumerate(problem.events)
    ]
    if any(problem.events[k].terminal == 1 for k in opening):
        times = problem.times if problem.times is None else problem.times[problem.times == problem.t0]
        result = unmoved(replace(problem, t1=problem.t0, times=times), True)
        result.update(status=1, message=MESSAGES[1], y_events=[np.empty(0) for _ in events])
    else:
        result = ode_result(problem, solve(replace(problem, events=tuple(events))), True)
    start = problem.y0.view(complex if problem.is_complex else float)
    for k in opening:
        result["t_events"][k] = np.insert(result["t_events"][k], 0, problem.t0)
        result["y_events"][k] = np.vstack([start, *result["y_events"][k]])
    return result


def _opening_events(problem: Problem) -> list[int]:
    """SciPy reports an event that is zero at the start, if the first step leaves in its direction. tempora does not."""

    def value(k: int, t: float, y: Any) -> Any:
        y = np.array(y).view(complex if problem.is_complex else float)
        return np.ravel(problem.events[k].when.function(t, y, *problem.args))[:1].tolist()

    zeros = [
        k
        for k in filter(problem.reports_opening, range(len(problem.events)))
        if value(k, problem.t0, problem.y0) == [0]
    ]
    directed = [k for k in zeros if problem.events[k].direction != "Both"]
    if not directed:
        return zeros
    options = problem.options._replace(overrides=()).adding({"Integrator Settings/Max Number Time Steps": 1})
    first = replace(problem, events=(), times=None, is_dense=False, options=options, progress=False)
    run = solve(first).run
    if len(run.t) < 2:
        return []
    signs = {k: 1 if problem.events[k].direction == "Rising" else -1 for k in directed}
    return [k for k in zeros if k not in signs or signs[k] * value(k, run.t[1], run.x(len(problem.y0))[1])[0] >= 0]
