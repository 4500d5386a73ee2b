"""Running decks."""

import json
import os
import re
import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native, _options
from ._errors import warn
from ._progress import showing
from ._types import DeckSource, Floats, Progress, Settings

if TYPE_CHECKING:
    import pandas

STATUSES = {0: "finished", 1: "stopped", -1: "failed"}
JSON_FORMAT = 1
_ELEMENT = re.compile(r"(.+)\[([-\d,]+)\]('*)")


class DeckResult:
    """The result of a deck, with the fields of `tempora run --json` as attributes.

    `result["name"]` is a state's or a quantity's value at each time. For an array it has the array's shape after the
    axis of time. A sweep has `swept` and `members`, each of which is a result with its `values`, and its
    `result["name"]` has a first axis for the members.

    Attributes:
        status: "finished", "stopped" or "failed".
        message, cause, culprit: After a failure, the diagnosis. Otherwise None.
        names: The reported states.
        t: The times.
        x: The states, with a row for each time.
        quantities, sensitivities, hessians: Arrays, by name.
        responses: Numbers, by name.
        inputs: What derivatives are taken by.
        gradients, hessian_products: By response, and then by input.
        events: A dict for each occurrence, with its `name`, `t` and `x`.
        warnings, methods, linear_solver, safeguards, statistics: The account of the run.
    """

    status: str
    message: str | None
    names: list[str]
    t: Floats
    x: Floats
    quantities: dict[str, Floats]
    sensitivities: dict[str, Floats]
    responses: dict[str, float]
    inputs: list[str]
    gradients: dict[str, dict[str, float]]
    events: list[dict[str, Any]]
    warnings: list[str]
    members: list["DeckResult"]
    swept: list[str]

    def __init__(self, **fields: Any) -> None:
        vars(self).update({"format": JSON_FORMAT, "message": None, "cause": None, "culprit": None}, **fields)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the result has no `{name}`; it has {', '.join(vars(self))}")

    def __repr__(self) -> str:
        count = f"{len(self.members)} members" if "members" in vars(self) else f"{len(self.t)} times"
        return f"<DeckResult: {self.status}, {count}, {len(self.names)} states>"

    def _columns(self) -> dict[str, Floats]:
        """As the program heads them."""
        states = dict(zip(self.names, self.x.T, strict=True))
        return states | {f"quantity {name}" if name in states else name: it for name, it in self.quantities.items()}

    def __getitem__(self, name: str) -> Floats:
        if "members" in vars(self):
            found = [member[name] for member in self.members]
            padded = np.full((len(found), *max((each.shape for each in found), default=())), np.nan)
            for row, each in zip(padded, found, strict=True):
                row[: len(each)] = each
            return padded
        columns = {"t": self.t} | self._columns()
        if (column := columns.get(name, columns.get(str(name).replace(" ", "")))) is not None:
            return column
        matches = [it for it in map(_ELEMENT.fullmatch, columns) if it and it[1] + it[3] == name]
        if not matches:
            known = dict.fromkeys(_ELEMENT.sub(r"\1\3", each) for each in columns)
            raise KeyError(f"{name!r} is not reported; the names are {', '.join(list(known)[:30])}")
        indices = np.array([it[2].split(",") for it in matches], dtype=int).T
        indices -= indices.min(axis=1, keepdims=True)
        values = np.full((len(self.t), *indices.max(axis=1) + 1), np.nan)
        values[(slice(None), *indices)] = np.transpose([columns[it[0]] for it in matches])
        return values

    def to_pandas(self) -> "pandas.DataFrame":
        """The states and the quantities, indexed by `t`. A sweep's is indexed by `member` too, with its values."""
        import pandas

        if "members" not in vars(self):
            return pandas.DataFrame(self._columns(), pandas.Index(self.t, name="t"))
        headings = [f"initial {name}" if name in self.names else name for name in self.swept]
        tables = [it.to_pandas().assign(**dict(zip(headings, it.values, strict=True))) for it in self.members]
        return pandas.concat(dict(enumerate(tables)), names=["member"])


def read(deck: DeckSource, overrides: _options.Overrides) -> _native.Deck:
    if isinstance(deck, Mapping):
        return _native.Deck(_options.to_json(deck), None, overrides)
    if not isinstance(deck, (str, os.PathLike)):
        raise TypeError(f"`deck` must be a path or a dict, not a `{type(deck).__name__}`")
    return _native.Deck(None, deck, overrides)


def run(
    deck: DeckSource, set: Settings | None = None, *, verify: bool = False, progress: Progress = False
) -> DeckResult:
    """Runs a deck, as `tempora run` does.

    Args:
        deck: The path of a YAML or XML file, or its lists as dicts.
        set: Overrides by path, as in `{"Integrator Settings/Final Time": 10}`. A parameter, a state or a size may go
            by its name alone.
        verify: Whether the tolerances apply to the answer.
        progress: True shows the share done on standard error, and a function is called with it.

    Returns:
        A `DeckResult`. A run that fails gives an `IntegrationWarning`, and its result has what was computed before.

    Raises:
        DeckError: For the mistakes in the deck.
    """
    checked = read(deck, _options.overrides(set, "set") + (_options.VERIFY,) * bool(verify))
    return carry_out(checked, checked.model(), [], None, progress)


def carry_out(
    deck: _native.Deck,
    model: _native.Model,
    values: list[tuple[str, float]],
    lists: list[tuple[str, Floats]] | None,
    progress: Progress,
) -> DeckResult:
    names, start = deck.column_names(model), time.perf_counter()
    if lists is None and not deck.has_sweep:
        result = _result(showing(progress, lambda show: _native.solve(deck, model, None, values, show)), names)
    else:
        swept = (lists or []) + [(name, np.array([value])) for name, value in values]
        result = _sweep_result(*showing(progress, lambda show: _native.sweep(deck, model, swept, show)), names)
    result.statistics["solve_seconds"] = time.perf_counter() - start
    result.warnings[:0] = deck.warnings
    for message in result.warnings + ([result.message] if result.message else []):
        warn(message)
    return result


def _result(run: _native.Run, columns: tuple[list[str], list[str]], **more: Any) -> DeckResult:
    (names, quantities), fields = columns, json.loads(run.details())
    inputs = fields["inputs"]
    if verification := fields.pop("verification"):
        fields |= verification | {"error_estimate": _named(names, verification["error_estimate"])}
    for key in ("gradients", "hessian_products"):
        fields[key] = {response: _named(inputs, values) for response, values in fields[key].items()}
    fields["hessians"] = {response: np.array(rows, dtype=float) for response, rows in fields["hessians"].items()}
    return DeckResult(
        **fields,
        **{"status": STATUSES[run.status], "message": run.message, "names": names, "warnings": run.warnings},
        t=run.t,
        x=run.x(len(names)),
        quantities=dict(zip(quantities, run.quantities(len(quantities)).T, strict=True)),
        sensitivities=dict(zip(inputs, run.sensitivities(len(names)), strict=False)),
        events=[{"name": name, "t": t, "x": x} for name, t, x in run.events],
        **more,
    )


def _named(names: Sequence[str], values: Sequence[float | None]) -> dict[str, float]:
    return dict(zip(names, np.array(values, dtype=float).tolist(), strict=False))


def _sweep_result(
    swept: list[str], runs: list[tuple[list[float], _native.Run]], columns: tuple[list[str], list[str]]
) -> DeckResult:
    members = [_result(run, columns, values=np.array(values)) for values, run in runs]
    failed = next((member for member in members if member.status == "failed"), None)
    diagnosis = {key: getattr(failed, key) for key in ("message", "cause", "culprit")} if failed else {}
    counts = {key: sum(it.statistics[key] for it in members) for key in (members[0].statistics if members else ())}
    return DeckResult(
        **diagnosis,
        **{"status": "failed" if failed else "finished", "names": columns[0], "swept": swept, "members": members},
        warnings=next((list(member.warnings) for member in members if member.warnings), []),
        statistics=counts,
    )
