"""Finds in a function's bytecode what no shadow can notice."""

import dis
from types import CodeType
from typing import Any

from .._native import Untraceable
from .refusal import refuse_at

MOST_REMEMBERED = 512

_SUSPECTS = frozenset(
    dis.opmap[name]
    for name in ("STORE_GLOBAL", "DELETE_GLOBAL", "STORE_DEREF", "DELETE_DEREF", "PUSH_EXC_INFO", "SETUP_FINALLY")
    if name in dis.opmap
)

_verdicts: dict[int, tuple[CodeType, tuple[Any, ...] | None]] = {}
"""By the identity of some code, which is kept alive: the arguments of its refusal, if it has one."""


def screen(code: CodeType) -> None:
    """Refuses code that rebinds an outer name, or that could swallow an exception."""
    known = _verdicts.get(id(code))
    if known is None:
        if len(_verdicts) >= MOST_REMEMBERED:
            _verdicts.clear()
        try:
            _inspect(code, frozenset(code.co_freevars))
            known = code, None
        except Untraceable as refusal:
            known = code, refusal.args
        _verdicts[id(code)] = known
    if known[1] is not None:
        raise Untraceable(*known[1])


def _inspect(code: CodeType, outer_names: frozenset[str]) -> None:
    if not _SUSPECTS.isdisjoint(code.co_code[::2]):
        steps = list(dis.get_instructions(code))
        for step, following in zip(steps, [*steps[1:], steps[-1]], strict=True):
            verb, _, scope = step.opname.partition("_")
            if verb in ("STORE", "DELETE") and (scope == "GLOBAL" or (scope == "DEREF" and step.argval in outer_names)):
                refuse_at(code, _line(code, step.offset), f"it assigns to `{step.argval}`, which outlives the call")
            if step.opname in ("PUSH_EXC_INFO", "SETUP_FINALLY") and following.opname != "WITH_EXCEPT_START":
                refuse_at(code, _line(code, following.offset), "it catches exceptions, which machine code has none of")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            _inspect(inner, outer_names.intersection(inner.co_freevars))


def _line(code: CodeType, offset: int) -> int | None:
    return next((line for _, end, line in code.co_lines() if end > offset and line), None)
