"""A Python function that is kept for many solves, gradients and sweeps."""

import inspect
import pickle
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _ivp, _sweeps
from ._errors import warn
from ._fitting import Fit, Objective, measurements
from ._inputs import Input, Inputs
from ._model import Model, Names, Values
from ._options import numbers
from ._problem import Callee, Problem, require_callable
from ._result import OdeResult, SweepResult
from ._types import Floats, Function, Settings


class FunctionModel(Model):
    """A problem posed as for `solve_ivp`, or with `dae=True` as for `solve_dae`.

    The default tolerances are 1e-6 and 1e-9, which gradients need. Every method takes options that replace the
    model's, such as `y0`, `args` or `t_eval`. The function is traced at each solve, so a changed global is seen,
    and its machine code is reused.

    The numbers in the problem have names: `y0`, and each of `args` as the function calls it. `k[0]` is an element and
    `p[beta]` an entry of a dict. `args` stands for all of those.
    """

    def __init__(
        self, fun: Function, t_span: Iterable[float] | None = None, y0: ArrayLike | None = None, **options: Any
    ) -> None:
        self.fun = require_callable(fun, "fun")
        self.options = {"t_span": t_span, "y0": y0, "rtol": 1e-6, "atol": 1e-9, **options}

    def __reduce__(self) -> tuple[Any, ...]:
        """cloudpickle takes lambdas and the functions of a script or a notebook too."""
        import cloudpickle

        return _function_model, (cloudpickle.dumps((self.fun, self.options)),)

    def _pose(self, options: dict[str, Any]) -> tuple[Problem, Inputs]:
        rest = self.options | options
        if rest["t_span"] is None or rest["y0"] is None:
            raise TypeError("`t_span` and `y0` must be given, to the model or to this call")
        is_dae, is_vectorized = rest.pop("dae", False) or "yp0" in rest, rest.pop("vectorized", False)
        equations = Callee(self.fun, "fun", "tyd" if is_dae else "ty", True, is_vectorized, not is_dae)
        amendments = [rest.pop("settings", None), rest.pop("verify", False), rest.pop("compile", None)]
        progress, yp0 = rest.pop("progress", False), rest.pop("yp0", None)
        keys = list(inspect.signature(_ivp.pose).parameters)[1:-1]
        problem = _ivp.pose(equations, **{key: rest.pop(key, None) for key in keys}, rest=rest)
        _ivp.amend(problem, *amendments, progress)  # type: ignore[call-arg]
        _ivp.guess_rates(problem, yp0)
        return problem, Inputs(
            self.fun, len(equations.signature), problem.args, None if problem.is_complex else problem.y0
        )

    def solve(self, values: Values | None = None, /, *, by: Names | None = None, **options: Any) -> OdeResult:
        """Solves the problem.

        Args:
            values: Other values for some of its numbers, by name.
            by: The names of some inputs. The result then has `sensitivities`, the derivative of `y` by each.
            **options: In place of the model's.
        """
        problem, named = self._pose(options)
        if values:
            found = [named.find(name) for name in values]
            flat = [
                np.broadcast_to(numbers(values[name], name), it[1]).ravel()
                for name, it in zip(values, found, strict=True)
            ]
            changed = _sweeps.varied(problem, named.select(values), np.concatenate(flat))
            assert changed.variables is not None
            args = changed.variables.arguments(changed.variables.values)
            y0 = changed.y0.view(complex if problem.is_complex else float)
            problem, named = self._pose(options | {"args": args, "y0": y0})
        if by is None:
            return _ivp.finish(problem, bool(problem.events))
        inputs = named.select(by)
        return _differentiated(problem, inputs, _own_values(inputs), {"Method": "Forward"})

    def sweep(self, values: Values, /, **options: Any) -> SweepResult:
        """Solves for arrays of values on all cores, and reports at `t_eval` or else at the end.

        Args:
            values: For each name, an array that ends in the shape of what it names. The axes before are those of the
                members, and broadcast together: `{"a": a[:, None], "b": b}` is a grid.
            **options: In place of the model's.
        """
        return _sweeps.sweep(*self._pose(options), values)

    def fit(
        self,
        t: ArrayLike,
        data: ArrayLike,
        *,
        by: Names = "args",
        observe: int | Sequence[int] | None = None,
        sigma: ArrayLike = 1.0,
        **options: Any,
    ) -> Fit:
        """The misfit to measurements, for `least_squares` or `minimize`.

        Args:
            t: The times of the measurements, in any order. They may repeat.
            data: A row for each observed state, and a column for each time. NaN marks a missing value.
            by: The names of the inputs to fit.
            observe: The numbers of the observed states. With None, all.
            sigma: What each residual is divided by. It is broadcast to the data.
            **options: In place of the model's.
        """
        times, columns = np.unique(numbers(t, "t"), return_inverse=True)
        problem, named = self._pose(options | {"t_eval": None})
        if problem.t1 < problem.t0:
            times, columns = times[::-1], len(times) - 1 - columns
        problem, inputs = self._pose(options | {"t_eval": times})[0], named.select(by)
        rows = np.arange(problem.size)[slice(None) if observe is None else np.atleast_1d(observe)]

        def solve(x: Floats) -> tuple[Floats, Floats] | None:
            result = _differentiated(problem, inputs, x, {"Method": "Forward"})
            if len(result.t) < len(times):
                warn(f"the solve ended early: {result.message}")
                return None
            return result.y[rows][:, columns], result.sensitivities[rows][:, columns]

        measured = measurements(data, len(rows), len(columns))
        return Fit([it.name for it in inputs], _own_values(inputs), solve, measured, sigma)

    def objective(
        self, *, final: Function | None = None, integral: Function | None = None, by: Names = "args", **options: Any
    ) -> Objective:
        """A number from the solution with its gradient, for `minimize`. With many inputs the adjoint method is used.

        Args:
            final: A function of `(t, y, *args)`, taken at the end of the run.
            integral: Another, integrated over the run. The objective is their sum.
            by: The names of the inputs.
            **options: In place of the model's.
        """
        terms = [("Terminal", "final", final), ("Integral", "integral", integral)]
        response = tuple((key, Callee(require_callable(it, name), name, "ty", False)) for key, name, it in terms if it)
        if not response:
            raise TypeError("an objective needs `final`, `integral` or both")
        problem, named = self._pose(options | {"t_eval": None})
        inputs, times = named.select(by), np.linspace(problem.t0, problem.t1, 4)

        def solve(x: Floats) -> tuple[float, Floats] | None:
            result = _differentiated(replace(problem, response=response, times=times), inputs, x, {})
            if not result.success:
                warn(f"the solve ended early: {result.message}")
                return None
            return result.responses["objective"], result.gradients["objective"]

        return Objective([it.name for it in inputs], _own_values(inputs), solve)


def _function_model(pickled: bytes) -> FunctionModel:
    fun, options = pickle.loads(pickled)
    return FunctionModel(fun, **options)


def _own_values(inputs: list[Input]) -> Floats:
    return np.array([it.value for it in inputs])


def _differentiated(problem: Problem, inputs: list[Input], values: Floats, settings: Settings) -> OdeResult:
    problem = _sweeps.varied(problem, inputs, values)
    wanted = {**settings, "With Respect To": _sweeps.parameter_names(inputs)}
    problem.options = problem.options.adding({"Sensitivity Settings": wanted})
    result = _ivp.finish(problem, bool(problem.events))
    result.inputs = [it.name for it in inputs]
    return result
