"""What the solves of a Python function give."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _dense
from ._dense import OdeSolution
from ._native import Run
from ._options import is_whole
from ._problem import Problem
from ._solve import Outcome, stepwise, whole_deck
from ._types import Floats, States

if TYPE_CHECKING:
    import pandas

MESSAGES = {
    0: "The solver successfully reached the end of the integration interval.",
    1: "A termination event occurred.",
}


class Fields(dict[str, Any]):
    """A dict whose entries are attributes too."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"the result has no `{name}`; it has {', '.join(self)}")
        return dict.__getitem__(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return [*self, "to_pandas"]

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        with np.printoptions(threshold=12, edgeitems=2, precision=6):
            texts = {name: str(value).replace("\n", "\n" + " " * (width + 2)) for name, value in self.items()}
        return "\n".join(f"{name:>{width}}: {text}" for name, text in texts.items())


def state_names(names: Sequence[str] | None, size: int) -> list[str]:
    if names is not None and len(names) != size:
        raise ValueError(f"there are {len(names)} names for {size} states")
    return [f"y{k}" for k in range(size)] if names is None else list(names)


class OdeResult(Fields):
    """The result of `solve_ivp` or `solve_dae`: a dict whose entries are attributes too.

    Attributes:
        t: The times.
        y: The states, with a row for each state and a column for each time.
        yp: Their derivatives, from `solve_dae`.
        sol: The continuous solution if `dense_output` is true, and else None.
        t_events, y_events: For each event, its times and a row of states for each. None with no events.
        nfev, njev, nlu: The counts of evaluations, Jacobians and factorisations.
        status: 0 at the end of the span, 1 at a terminal event, and -1 after a failure.
        success: Whether the status is not -1.
        message: After a failure, what went wrong and what to try.
        compiled: Whether the functions ran as machine code.
        not_compiled_because: If not, the line and the reason.
        verified, verified_until, error_estimate: With `verify=True`: whether two solves agreed, until when, and each
            state's largest difference.
        inputs, sensitivities: With `by`: the names of the inputs, and the derivative of `y` by each, on a last axis.
        responses, gradients, quantities: What `settings` has asked for, by name.
    """

    __slots__ = ()

    t: Floats
    y: States
    yp: States
    sol: OdeSolution | None
    t_events: list[Floats] | None
    y_events: list[States] | None
    nfev: int
    njev: int
    nlu: int
    status: int
    success: bool
    message: str
    compiled: bool
    not_compiled_because: str | None
    verified: bool
    verified_until: float
    error_estimate: Floats
    inputs: list[str]
    sensitivities: States

    def to_pandas(self, names: Sequence[str] | None = None) -> "pandas.DataFrame":
        """A row for each time, indexed by `t`. The columns are `y0`, `y1` and so on, unless `names` are given."""
        import pandas

        return pandas.DataFrame(self.y.T, pandas.Index(self.t, name="t"), state_names(names, len(self.y)))


class SweepResult(Fields):
    """The result of sweeping a function. Each array begins with the axes of the members.

    Attributes:
        swept: The swept values, by name.
        t: The times, which all members share.
        y: Each member's states and times. It is NaN where a member has stopped or failed before.
        t_final, y_final: Each member's last time and state, which may be those of a terminal event.
        status, success, message: As in `OdeResult`, for each member.
        compiled, not_compiled_because: As in `OdeResult`.
    """

    __slots__ = ()

    t: Floats
    y: States
    swept: dict[str, Floats]
    t_final: Floats
    y_final: States
    status: np.ndarray[Any, np.dtype[np.int_]]
    success: np.ndarray[Any, np.dtype[np.bool_]]
    message: np.ndarray[Any, np.dtype[np.object_]]
    compiled: bool
    not_compiled_because: str | None

    def to_pandas(self, names: Sequence[str] | None = None) -> "pandas.DataFrame":
        """A row for each member and time, with the swept values that are single numbers."""
        import pandas

        size, count = self.y.shape[-2:]
        index = pandas.MultiIndex.from_product([range(self.status.size), self.t], names=["member", "t"])
        table = pandas.DataFrame(self.y.swapaxes(-1, -2).reshape(-1, size), index, state_names(names, size))
        swept = {name: it.ravel().repeat(count) for name, it in self.swept.items() if it.shape == self.status.shape}
        return table.assign(**swept)


class _Nothing(np.ndarray[Any, Any]):
    """An empty array that is false, like the list that SciPy gives if a run ends before all of `t_eval`."""

    def __bool__(self) -> bool:
        return bool(self.size)


def _columns(rows: Floats, problem: Problem) -> States:
    return (rows.view(complex) if problem.is_complex else rows).T


def unmoved(problem: Problem, has_events: bool) -> OdeResult:
    """The result of a problem with no states, or no time to pass."""
    t = np.array([problem.t0, problem.t1]) if problem.times is None else problem.times.copy()
    nothing = [np.empty(0) for _ in problem.events] if has_events else None
    return OdeResult(
        t=t,
        y=_columns(np.tile(problem.y0, (len(t), 1)), problem),
        sol=_dense.constant(problem.t0, problem.y0, problem.is_complex) if problem.is_dense else None,
        **{"t_events": nothing, "y_events": nothing, "nfev": 0, "njev": 0, "nlu": 0, "status": 0},
        **{"message": MESSAGES[0], "success": True, "compiled": False},
        not_compiled_because="there is nothing to integrate",
    )


def ode_result(problem: Problem, outcome: Outcome, has_events: bool) -> OdeResult:
    run, _, reason = outcome
    status, (nfev, njev, nlu) = run.status, run.work
    overrides = problem.options.overrides
    names = (
        whole_deck(problem, reason is not None).column_names(outcome.model)
        if overrides and is_whole(overrides)
        else None
    )
    width = len(problem.y0) if names is None else len(names[0])
    result = OdeResult(
        t=run.t,
        y=_columns(run.x(width), problem),
        sol=None,
        t_events=None,
        y_events=None,
        nfev=nfev,
        njev=njev,
        nlu=nlu,
        status=status,
        message=MESSAGES[status] if status >= 0 else outcome.in_own_words(run.message or ""),
        success=status >= 0,
        compiled=reason is None,
        not_compiled_because=reason,
    )
    if problem.times is not None and status and not len(result["t"]):
        result.t, result.y = result.t.view(_Nothing), result.y.view(_Nothing)
    if problem.is_dense:
        pieces, is_complex = run.pieces, problem.is_complex
        result.sol = (
            OdeSolution(pieces, is_complex) if len(pieces[0]) else _dense.constant(problem.t0, problem.y0, is_complex)
        )
    if has_events:
        _add_events(result, problem, run)
    if names is not None:
        _add_details(result, problem, run, names)
    if problem.is_residual:
        slopes = run if names is None else _with_slopes(problem, outcome, result.t)
        result.yp = _columns(slopes.x_dot(len(problem.y0)), problem)
    return result


def _with_slopes(problem: Problem, outcome: Outcome, times: Floats) -> Run:
    """The rows of a whole run have no derivatives, so they come from another, which is tighter."""
    tighter = max(problem.options.rtol / 100, 1e-13)
    return stepwise(replace(problem, times=times), outcome, {"Integrator Settings/Relative Tolerance": tighter})


def _add_events(result: OdeResult, problem: Problem, run: Run) -> None:
    found: dict[str, list[tuple[float, States]]] = {f"event_{k}": [] for k in range(len(problem.events))}
    for name, t, x in run.events:
        found.get(name, []).append((t, _columns(x, problem)))
    result.t_events = [np.array([t for t, _ in each]) for each in found.values()]
    result.y_events = [np.array([x for _, x in each]) for each in found.values()]


def _add_details(result: OdeResult, problem: Problem, run: Run, names: tuple[list[str], list[str]]) -> None:
    details = json.loads(run.details())
    if problem.times is not None and len(result.t) and result.t[-1] not in problem.times:
        result.t, result.y = result.t[:-1], result.y[:, :-1]
    count = len(result.t)
    if verification := details["verification"]:
        result.update(verification, error_estimate=np.array(verification["error_estimate"], dtype=float))
    if details["inputs"]:
        result.inputs = details["inputs"]
        result.gradients = {name: np.array(values, dtype=float) for name, values in details["gradients"].items()}
    if sensitivities := run.sensitivities(len(names[0])):
        result.sensitivities = np.stack([_columns(rows[:count], problem) for rows in sensitivities], -1)
    if details["responses"]:
        result.responses = details["responses"]
    if names[1]:
        result.quantities = dict(zip(names[1], run.quantities(len(names[1]))[:count].T, strict=True))
