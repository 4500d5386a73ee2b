"""`odeint`."""

import math
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _options
from ._errors import odeint_warning, warn
from ._ivp import amend, read_band
from ._options import Options, number, numbers
from ._problem import Callee, Derivatives, Problem, initial_state, require_callable
from ._solve import Outcome, solve
from ._types import Floats, Function, Progress, Settings

DEFAULT_TOLERANCE = 1.49012e-8
SUCCESS = "Integration successful."


@overload
def odeint(
    func: Function,
    y0: ArrayLike,
    t: ArrayLike,
    args: tuple[Any, ...] = ...,
    Dfun: Function | None = ...,
    col_deriv: int = ...,
    full_output: Literal[False, 0] = ...,
    *rest: Any,
    **options: Any,
) -> Floats: ...


@overload
def odeint(
    func: Function, y0: ArrayLike, t: ArrayLike, *rest: Any, full_output: Literal[True, 1], **options: Any
) -> tuple[Floats, dict[str, Any]]: ...


def odeint(  # type: ignore[misc]
    func: Function,
    y0: ArrayLike,
    t: ArrayLike,
    args: tuple[Any, ...] = (),
    Dfun: Function | None = None,
    col_deriv: int = 0,
    full_output: int = 0,
    ml: int | None = None,
    mu: int | None = None,
    rtol: ArrayLike | None = None,
    atol: ArrayLike | None = None,
    tcrit: ArrayLike | None = None,
    h0: float = 0.0,
    hmax: float = 0.0,
    hmin: float = 0.0,
    ixpr: int = 0,
    mxstep: int = 0,
    mxhnil: int = 0,
    mxordn: int = 12,
    mxords: int = 5,
    printmessg: int = 0,
    tfirst: bool = False,
    *,
    settings: Settings | None = None,
    verify: bool = False,
    compile: bool | None = None,
    progress: Progress = False,
) -> Floats | tuple[Floats, dict[str, Any]]:
    """Solves y' = func(y, t, *args), as SciPy's function of this name does.

    Args:
        func: Gives the derivative of the state. It is compiled as in `solve_ivp`.
        y0: The state at the first time.
        t: The times to report, in order. They may repeat.
        args: Further arguments for `func` and `Dfun`.
        Dfun, col_deriv, ml, mu: The Jacobian, whether it is transposed, and the widths of its band.
        full_output: Whether a dict of SciPy's counts is returned too. It also has `compiled` and
            `not_compiled_because`.
        rtol, atol: The tolerances, both 1.49012e-8 by default.
        tcrit: Times that no step may cross.
        h0, hmax, hmin: The first, the longest and the shortest step, unless they are zero.
        mxstep: If not zero, the run fails after this many steps for each interval of `t`, counted over all of them.
        ixpr, mxhnil, mxordn, mxords: Have no effect.
        printmessg: Whether success is told in a warning.
        tfirst: Whether the functions take `(t, y, *args)`.
        settings, verify, compile, progress: As in `solve_ivp`.

    Returns:
        The states, with a row for each time. After a failure an `ODEintWarning` gives the diagnosis, and the rows
        that were not reached are NaN.
    """
    signature, times = "ty" if tfirst else "yt", numbers(t, "t")
    equations = Callee(require_callable(func, "func"), "func", signature, True, False, False, RuntimeError)
    state = numbers(y0, "y0")
    if state.ndim > 1 or times.ndim > 1:
        raise ValueError(f"{'Initial condition y0' if state.ndim > 1 else 'Output times t'} must be one-dimensional.")
    if state.dtype.kind == "c" or times.dtype.kind == "c":
        raise TypeError("`odeint` takes real numbers only; `solve_ivp` takes a complex `y0`")
    if not isinstance(args, tuple):
        raise TypeError(f"Extra arguments must be in a tuple, such as `args=({args!r:.80},)`.")
    state, times = initial_state(state if state.ndim else state[None])[0], times if times.ndim else times[None]
    t0, t1 = (times.item(0), times.item(-1)) if len(times) else (0.0, 0.0)
    if not all(_native.inspect_times(times, t0, t1)[:2]):
        raise ValueError(
            "The values in t must be monotonically increasing or monotonically decreasing; repeated values are allowed."
        )
    tolerances = DEFAULT_TOLERANCE if rtol is None else rtol, DEFAULT_TOLERANCE if atol is None else atol
    options = Options(
        None,
        *_options.tolerances(*tolerances, len(state), False),
        abs(number(h0, "h0")) if h0 else None,
        number(hmax, "hmax") if hmax else math.inf,
        _limits(mxstep, hmin, tcrit, times) if mxstep or hmin or tcrit is not None else (),
    )
    problem = Problem(equations, args, t0, t1, state, False, options, times)
    problem.is_logged = bool(full_output)
    if Dfun is not None or ml is not None or mu is not None:
        jacobian = Dfun and Callee(require_callable(Dfun, "Dfun"), "Dfun", signature, True, wrong_shape=RuntimeError)
        problem.derivatives = Derivatives(jacobian, None, read_band(ml, mu), bool(col_deriv))
    if settings or verify or compile is not None or progress is not False:
        amend(problem, settings, verify, compile, progress)
    outcome = solve(problem) if t0 != t1 and len(state) else None
    rows = outcome.run.x(len(state))[: len(times)] if outcome else np.tile(state, (len(times), 1))
    message = outcome.in_own_words(outcome.run.message) if outcome and outcome.run.message else SUCCESS
    if len(rows) < len(times):
        rows = np.vstack([rows, np.full((len(times) - len(rows), len(state)), np.nan)])
    if message is not SUCCESS or printmessg:
        warn(message, odeint_warning())
    return (rows, _information(outcome, len(times), message)) if full_output else rows


def _limits(mxstep: Any, hmin: Any, tcrit: Any, times: Floats) -> _options.Overrides:
    limits = []
    if mxstep > 0:
        limits.append(("Integrator Settings/Max Number Time Steps", str(min(int(mxstep) * len(times), 2**53))))
    if hmin:
        limits.append(("Integrator Settings/Min Step Size", repr(number(hmin, "hmin"))))
    if tcrit is not None and len(times):
        stops = np.unique(numbers(tcrit, "tcrit"))
        stops = stops[(times.min() < stops) & (stops < times.max())]
        limits.append(("Integrator Settings/Stop Times", _options.to_json(stops)))
    return tuple(limits)


def _information(outcome: Outcome | None, rows: int, message: str) -> dict[str, Any]:
    """For each time but the first, the counts after the step that reached it."""
    logs = np.zeros((max(rows - 1, 0), 7))
    reached = outcome.run.logs[1:] if outcome else []
    logs[: len(reached)] = np.reshape(reached, (-1, 7))
    tcur, hu = logs.T[:2]
    nqu, is_implicit, nst, nfe, nje = logs.T[2:].astype(np.int32)
    has_switched = np.diff(is_implicit, prepend=0) != 0
    last_switch = np.maximum.accumulate(np.where(has_switched, np.arange(len(logs)), -1))
    reason = outcome.not_compiled_because if outcome else "there is nothing to integrate"
    return {
        **{
            "hu": hu,
            "tcur": tcur,
            "tolsf": np.zeros(len(logs)),
            "tsw": np.where(last_switch < 0, 0, tcur[last_switch]),
        },
        **{"nst": nst, "nfe": nfe, "nje": nje, "nqu": nqu, "imxer": -1, "lenrw": 0, "leniw": 0},
        **{"mused": is_implicit + 1, "message": message, "compiled": reason is None, "not_compiled_because": reason},
    }
