"""Names for types."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
States = NDArray[Any]
"""Real or complex."""

Function = Callable[..., Any]
Settings = Mapping[str, Any]
DeckSource = str | PathLike[str] | Settings
Progress = bool | Callable[[float], object]
