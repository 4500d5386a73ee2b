"""Times `solve_ivp` beside SciPy's fastest method, each at the loosest tolerance that gives an error of 1e-6."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.integrate
import tempora

GOAL = 1e-6
RANDOM = np.random.default_rng(0)
WEIGHTS = RANDOM.normal(size=(100, 100)) / 9
log: list[float] = []


def predators(t: float, y: Any) -> Any:
    return [y[0] - 0.1 * y[0] * y[1], 0.075 * y[0] * y[1] - 1.5 * y[1]]


def relaxation(t: float, y: Any) -> Any:
    return [y[1], 100 * (1 - y[0] ** 2) * y[1] - y[0]]


def tanks(t: float, h: Any) -> Any:
    inflow = 1.5 if t % 10 < 5 else 0.5
    upper, lower = (math.sqrt(max(level, 0)) for level in h)
    return [inflow - upper, upper - 0.8 * lower]


def chain(t: float, y: Any) -> Any:
    stretches = np.diff(np.pad(y[:32], 1))
    return np.concatenate((y[32:], np.diff(stretches + stretches**3)))


def network(t: float, x: Any) -> Any:
    return WEIGHTS @ np.tanh(x) - x


def logged(t: float, y: Any) -> Any:
    log.append(t)
    return predators(t, y)


PROBLEMS: list[tuple[str, Callable[..., Any], float, Any]] = [
    ("Predators and prey, 2 states", predators, 15, [10, 5]),
    ("Van der Pol, stiff", relaxation, 200, [2, 0]),
    ("Two tanks, with an `if`", tanks, 30, [1, 1]),
    ("A chain of 32 masses, in slices", chain, 100, np.r_[np.sin(np.arange(1, 33) * np.pi / 33), np.zeros(32)]),
    ("A dense network of 100", network, 20, RANDOM.normal(size=100)),
    ("Predators, logged and so called", logged, 15, [10, 5]),
]


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def at_goal(solve: Callable[[float], Any], exact: Any) -> float:
    """The least time of some calls at the tolerance found."""
    for tolerance in 10 ** -np.arange(4, 13, 0.25):
        if np.max(abs(solve(tolerance) - exact) / (1 + abs(exact))) <= GOAL:
            return min(seconds(partial(solve, tolerance)) for _ in range(10))
    return math.inf


def row(name: str, fun: Callable[..., Any], end: float, y0: Any) -> str:
    times = np.linspace(0, end, 21)

    def by_ivp(solve_ivp: Any, method: str | None, tolerance: float) -> Any:
        return solve_ivp(fun, (0, end), y0, method, times, rtol=tolerance, atol=tolerance).y.T

    def by_odeint(tolerance: float) -> Any:
        return scipy.integrate.odeint(fun, y0, times, tfirst=True, rtol=tolerance, atol=tolerance, mxstep=10**6)

    ours = partial(by_ivp, tempora.solve_ivp, None)
    loading = seconds(partial(ours, 1e-6)) - seconds(partial(ours, 1e-6))
    exact = by_odeint(1e-13)
    explicit = [] if fun is relaxation else ["RK45", "DOP853"]
    peers: list[Any] = [by_odeint, *(partial(by_ivp, scipy.integrate.solve_ivp, method) for method in explicit)]
    theirs, repeat = min(at_goal(peer, exact) for peer in peers), at_goal(ours, exact)
    return f"| {name} | {1e3 * theirs:.2f} | {theirs / (repeat + max(loading, 0)):.2g} | {theirs / repeat:.3g} |"


if __name__ == "__main__":
    print("| Function | SciPy's fastest, ms | Lead on the first call | Lead on a later one |\n|---|--:|--:|--:|")
    for problem in PROBLEMS:
        print(row(*problem), flush=True)
