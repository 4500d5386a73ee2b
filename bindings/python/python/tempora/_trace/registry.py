"""The symbolic versions of library functions, by package and name."""

from collections.abc import Callable
from typing import Any, TypeVar

Implementation = TypeVar("Implementation", bound=Callable[..., Any])

IMPLEMENTATIONS: dict[str, tuple[Callable[..., Any], bool]] = {}
"""Each with whether it serves known arrays too, as one that gives a view of its argument must."""


def implements(names: str, *, always: bool = False) -> Callable[[Implementation], Implementation]:
    """Registers a function under some names. One without a package is NumPy's, or a ufunc's."""

    def register(implementation: Implementation) -> Implementation:
        for name in names.split():
            IMPLEMENTATIONS[name if "." in name else f"numpy.{name}"] = (implementation, always)
        return implementation

    return register
