"""Time integration of ODEs and DAEs, with SciPy's calls, compiled.

>>> from tempora import solve_ivp
>>> result = solve_ivp(lambda t, y: -0.5 * y, (0, 2), [1.0], rtol=1e-8)
>>> result.compiled, round(float(result.y[0, -1]), 5)
(True, 0.36788)
"""

from ._deck_model import DeckModel
from ._decks import DeckResult, run
from ._dense import OdeSolution
from ._errors import CompileError, DeckError, IntegrationWarning, ODEintWarning
from ._fitting import Fit, Objective
from ._function_model import FunctionModel
from ._ivp import solve_dae, solve_ivp
from ._model import Model
from ._native import VERSION as __version__
from ._odeint import odeint
from ._result import OdeResult, SweepResult
from ._warm import warm_up

__all__ = [
    "CompileError",
    "DeckError",
    "DeckModel",
    "DeckResult",
    "Fit",
    "FunctionModel",
    "IntegrationWarning",
    "Model",
    "ODEintWarning",
    "Objective",
    "OdeResult",
    "OdeSolution",
    "SweepResult",
    "__version__",
    "odeint",
    "run",
    "solve_dae",
    "solve_ivp",
]

warm_up()
del warm_up
