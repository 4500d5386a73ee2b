"""Pays on import what only the first solve in a process would: the settings' schema and the compiler's start."""

import numpy as np

from ._ivp import solve_ivp
from ._odeint import odeint
from ._types import Floats


def _relaxation(t: float, y: Floats, rate: float) -> Floats:
    drive = np.sin(t) if y[0] < 0.5 else 0.0
    return np.array([y[1] / (2 + y[0] ** 2), rate * (drive - y[1])])


def warm_up() -> None:
    solve_ivp(_relaxation, (0, 1), [0.45, 1], args=(1e3,), rtol=1e-6)
    calls: list[float] = []

    def logged(y: Floats, t: float) -> Floats:
        calls.append(t)
        return -y

    odeint(logged, 1.0, [0, 1])
