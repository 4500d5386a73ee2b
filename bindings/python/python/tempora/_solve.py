"""Solves a problem with its functions compiled, or else called. The compiled ones never change an answer."""

import json
import math
import re
from dataclasses import replace
from typing import NamedTuple

from . import _native, _options
from ._calls import called_model, witness
from ._errors import CompileError, warn
from ._jacobians import first_jacobian
from ._native import Model, Run, Untraceable
from ._problem import Problem
from ._progress import Show, showing
from ._trace import Recording, explain, record

EXPLICIT = ("Dormand-Prince", "Vern9")
"""SciPy ignores a Jacobian with these."""

WRITTEN = (
    "the function changes the state that it is given, which is a copy, so the solution does not change with it\n"
    "  try: work on `y.copy()`; to change the solution, put the value in `y0` or use an event with a `reset`"
)

_UNDEFINED = ("not_finite", "no_consistent_start")
"""The causes of failure for which Python may have an exception, or other arithmetic."""


class Outcome(NamedTuple):
    run: Run
    model: Model
    not_compiled_because: str | None

    def in_own_words(self, message: str) -> str:
        """A message about the model that stands for the functions, with their numbers and names."""
        numbers = self.model.parameters
        message = re.sub(r"\bp\[(\d+)\]", lambda found: f"{numbers[int(found[1])]:g}", message)
        return re.sub(r"\bevent_(\d+)", r"events[\1]", re.sub(r"\by_(\d+)", r"y[\1]", message))


def try_to_record(problem: Problem, is_own: bool = False) -> Recording | str:
    """Or the reason why not."""
    if problem.compile is False:
        return "`compile` is False"
    try:
        recording = record(problem, is_own)
    except (Untraceable, Exception) as error:
        return explain(error, problem.equations.function)
    derivatives = problem.derivatives
    if derivatives and derivatives.jacobian is not None and problem.options.stepper not in EXPLICIT:
        first_jacobian(problem, derivatives)
    return recording


def objection(problem: Problem, recording: Recording, run: Run) -> str | None:
    """Why a run of the compiled functions does not stand."""
    for model, callee in recording.witnesses:
        real = witness(problem, callee)
        t = model.disagreement(real, run)
        if real.has_written and not callee.name.endswith("reset"):
            warn(WRITTEN)
        if t is not None:
            return explain(Untraceable(f"`{callee.name}` and its trace disagree at t = {t:g}"), callee.function)
    if run.status < 0:
        cause = json.loads(run.details())["cause"]
        if recording.gap and cause != "limit":
            return recording.gap
        if cause in _UNDEFINED and not problem.compile:
            return explain(Untraceable("it was NaN or infinite when compiled"), problem.equations.function)
    return None


def refuse_if_insisted(problem: Problem, reason: str) -> None:
    if problem.compile:
        raise CompileError(f"the function cannot be compiled: {reason}")


def solve(problem: Problem) -> Outcome:
    """Raises what the functions raise, and gives the run's warnings as Python's."""
    if problem.progress is False:
        outcome = _solve(problem, None)
    else:
        outcome = showing(problem.progress, lambda show: _solve(problem, show))
    for message in outcome.run.warnings:
        opening = re.match(r"the event `event_(\d+)`.* zero at the initial time", message)
        if not (opening and problem.reports_opening(int(opening[1]))):
            warn(outcome.in_own_words(message))
    return outcome


def _solve(problem: Problem, show: Show | None) -> Outcome:
    recording, failed = try_to_record(problem), None
    if isinstance(recording, str):
        reason = recording
    else:
        run = integrate(problem, recording.model, False, show)
        found = objection(problem, recording, run)
        if found is None:
            return Outcome(run, recording.model, None)
        reason, failed = found, Outcome(run, recording.model, None) if "when compiled" in found else None
    refuse_if_insisted(problem, reason)
    model = called_model(problem)
    run = integrate(problem, model, True, show)
    if model.has_written and not any(event.reset for event in problem.events):
        warn(WRITTEN)
    return failed if failed and run.status < 0 else Outcome(run, model, reason)


def integrate(problem: Problem, model: Model, is_called: bool, show: Show | None = None) -> Run:
    options, start = problem.options, (problem.t0, problem.y0, problem.yp0)
    counts = (
        [(f"event_{k}", it.terminal) for k, it in enumerate(problem.events) if it.terminal > 1]
        if problem.events
        else []
    )
    if _options.is_whole(options.overrides):
        return _native.solve(whole_deck(problem, is_called), model, start, [], show)
    deck = _options.deck(options, problem.t0, problem.t1, is_called)
    if options.overrides:
        for remark in deck.warnings:
            warn(remark)
    wishes = (problem.is_dense, "d" in problem.equations.signature, problem.is_logged, counts)
    return _native.step_through(deck, model, start, problem.t1, problem.times, wishes if any(wishes) else None, show)


def whole_deck(problem: Problem, is_called: bool = False) -> _native.Deck:
    """The deck for a run that is verified, differentiated or swept."""
    if problem.is_dense or problem.is_logged or math.isinf(problem.t1) or any(it.terminal > 1 for it in problem.events):
        raise ValueError(
            "a run that is verified, differentiated or swept, or has `Output` or `Responses` in its settings, needs a "
            "finite `t_span`, and cannot have `dense_output`, `full_output` or a `terminal` above 1"
        )
    options = problem.options if problem.times is None else problem.options.adding({"Output/Times": problem.times})
    deck = _options.deck(options, problem.t0, problem.t1, is_called)
    for remark in deck.warnings:
        warn(remark)
    return deck


def stepwise(problem: Problem, outcome: Outcome, settings: dict[str, object]) -> Run:
    """Another run of the same model, with only those of its settings that steps need."""
    kept = tuple(it for it in problem.options.overrides if not _options.is_whole((it,)))
    options = problem.options._replace(overrides=kept).adding(settings)
    return integrate(replace(problem, options=options), outcome.model, outcome.not_compiled_because is not None)
