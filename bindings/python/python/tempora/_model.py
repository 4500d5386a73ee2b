"""`Model`, which makes the right kind of model for its source."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, overload

from numpy.typing import ArrayLike

from ._types import DeckSource, Function

if TYPE_CHECKING:
    from ._deck_model import DeckModel
    from ._function_model import FunctionModel

Names = str | Iterable[str]
Values = Mapping[str, ArrayLike]


class Model:
    """A function or a deck, compiled once for many solves, gradients and sweeps. It pickles.

    `Model(fun, ...)` makes a `FunctionModel`, and `Model(deck, ...)` a `DeckModel`.
    """

    @overload
    def __new__(cls, source: Function, /, *args: Any, **options: Any) -> "FunctionModel": ...

    @overload
    def __new__(cls, source: DeckSource, /, *args: Any, **options: Any) -> "DeckModel": ...

    @overload
    def __new__(cls, /, **options: Any) -> "FunctionModel": ...

    def __new__(cls, source: Any = None, /, *_: Any, **options: Any) -> "Model":
        from ._deck_model import DeckModel
        from ._function_model import FunctionModel

        if cls is Model:
            return super().__new__(FunctionModel if callable(source) or "fun" in options else DeckModel)
        return super().__new__(cls)
