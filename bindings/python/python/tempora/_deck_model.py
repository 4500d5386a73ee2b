"""A deck that is kept for many solves, gradients and sweeps."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _decks, _native, _options, _sweeps
from ._decks import DeckResult
from ._errors import warn
from ._fitting import Fit, Objective, measurements
from ._model import Model, Names, Values
from ._options import number, numbers
from ._types import DeckSource, Floats, Progress, Settings


class DeckModel(Model):
    """A deck, with the overrides of `run`. Its numbers go by the deck's own names."""

    def __init__(self, deck: DeckSource, set: Settings | None = None) -> None:
        self._deck = _decks.read(deck, _options.overrides(set, "set"))
        self._model = self._deck.model()

    def _lists(self) -> dict[str, Any]:
        return dict(json.loads(self._deck.resolved()))

    def __reduce__(self) -> tuple[Any, ...]:
        """With the deck's settings, so that its file may go. Data files are read again."""
        return DeckModel, (self._lists(),)

    def _amended(self, settings: Settings) -> _native.Deck:
        return _decks.read(self._lists(), _options.overrides(settings))

    def solve(
        self, values: Mapping[str, float] | None = None, /, *, by: Names | None = None, progress: Progress = False
    ) -> DeckResult:
        """Runs the deck.

        Args:
            values: Other values for some parameters and initial values, by name.
            by: The names of some inputs. The result then has `sensitivities`, and the `gradients` of its responses.
            progress: As in `run`.
        """
        deck = self._deck if by is None else self._amended(_sensitivity(by, "Forward"))
        given = [(name, number(value, name)) for name, value in (values or {}).items()]
        return _decks.carry_out(deck, self._model, given, None, progress)

    def sweep(self, values: Values, /, *, progress: Progress = False) -> DeckResult:
        """Runs the deck for arrays of values on all cores. They broadcast together, with the last axis fastest."""
        lists = [(name, it.ravel()) for name, it in _sweeps.broadcast(values, [()] * len(values)).items()]
        return _decks.carry_out(self._deck, self._model, [], lists, progress)

    def _inputs(self, by: Names) -> tuple[list[str], Floats]:
        """Each single number that some names stand for, with its value."""
        start = self._lists()["Integrator Settings"]["Initial Time"]
        bare = {"Output": None, "Sweep": None, "Responses": None, "Integrator Settings/Final Time": start}
        first = _decks.carry_out(self._amended(bare | _sensitivity(by, "Forward")), self._model, [], None, False)
        own = dict(zip(self._model.parameter_names, self._model.parameters, strict=True))
        own |= dict(zip(first.names, first.x[0], strict=True))
        return first.inputs, np.array([own[name] for name in first.inputs])

    def fit(self, t: ArrayLike, data: Values, *, by: Names, sigma: ArrayLike = 1.0) -> Fit:
        """As `FunctionModel.fit`, with `data` as a dict from the names of states to their values at the times."""
        times, columns = np.unique(numbers(t, "t"), return_inverse=True)
        output = {"Output": None, "Output/Times": times, "Output/States": list(data), "Sweep": None}
        deck, (names, x0) = self._amended(output | _sensitivity(by, "Forward")), self._inputs(by)

        def solve(x: Floats) -> tuple[Floats, Floats] | None:
            result = _decks.carry_out(deck, self._model, list(zip(names, x, strict=True)), None, False)
            if not np.array_equal(result.t[: len(times)], times):
                if not result.message:
                    warn("an event has stopped the solve before the last measurement")
                return None
            return result.x[columns].T, np.stack([it[columns].T for it in result.sensitivities.values()], -1)

        rows = len(deck.column_names(self._model)[0])
        return Fit(names, x0, solve, measurements(np.vstack(list(data.values())), rows, len(columns)), sigma)

    def objective(self, response: str, *, by: Names) -> Objective:
        """One of the deck's `Responses` with its gradient, for `minimize`."""
        known = self._lists().get("Responses") or {}
        if response not in known:
            raise ValueError(f"the deck has no response `{response}`; it has {', '.join(known) or 'none'}")
        deck, (names, x0) = self._amended({"Sweep": None} | _sensitivity(by, None)), self._inputs(by)

        def solve(x: Floats) -> tuple[float, Floats] | None:
            result = _decks.carry_out(deck, self._model, list(zip(names, x, strict=True)), None, False)
            if result.message:
                return None
            return result.responses[response], np.array(list(result.gradients[response].values()))

        return Objective(names, x0, solve)


def _sensitivity(by: Names, method: str | None) -> dict[str, Any]:
    wanted = {"With Respect To": [by] if isinstance(by, str) else list(by), "All Initial Values": False}
    return {"Sensitivity Settings": wanted | ({"Method": method} if method else {})}
