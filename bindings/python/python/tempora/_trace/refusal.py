"""Giving up a trace, and saying where."""

from collections.abc import Callable
from types import CodeType
from typing import Any, NoReturn

from .._native import Untraceable


def refuse(reason: str) -> NoReturn:
    raise Untraceable(reason)


def refusing(reason: str) -> Callable[..., Any]:
    """A method that ends the trace."""
    return lambda *_, **__: refuse(reason)


def refuse_at(code: CodeType, line: int | None, reason: str) -> NoReturn:
    raise Untraceable(reason, code, line)


def explain(error: BaseException, function: object) -> str:
    """Why a function is not compiled, with the line of the user's that was reached last."""
    code: CodeType | None = getattr(function, "__code__", None)
    line = None
    entry = error.__traceback__
    while entry is not None:
        if type(entry.tb_frame.f_globals) is not dict:  # Only a traced copy has other globals.
            code, line = entry.tb_frame.f_code, entry.tb_lineno
        entry = entry.tb_next
    if not isinstance(error, Untraceable):
        reason = f"with symbols for numbers it raises {type(error).__name__}: {error}"
    elif len(error.args) == 3:
        reason, code, line = error.args
    else:
        reason = str(error)
    if code is None:
        return reason
    return f"{code.co_filename}, line {line or code.co_firstlineno}: {reason}"
