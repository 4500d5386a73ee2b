"""Tracing never changes an answer, and never leaves a mark."""

import collections
import itertools
import math
import random
import sys
import threading
import time

import numpy as np
import pytest
import tempora
from support import against_scipy, rows

RATE = 1.0
calls = 0


def decay(t, y):
    return -RATE * y


def end_of(fun, **options):
    result = tempora.solve_ivp(fun, (0, 1), [1.0], rtol=1e-9, atol=1e-12, **options)
    return result.y[0, -1], result


@pytest.mark.parametrize("rate", [2.0, 0.0, 1.0, 3, -0.5])
def test_whatever_has_changed_is_seen(rate, monkeypatch):
    class Holder:
        value = 9.0

    table, array, holder, value = {"k": [9.0]}, np.array([9.0, 9.0]), Holder(), 9.0
    functions = [
        *(decay, lambda t, y: -table["k"][0] * y, lambda t, y: -array[1] * y, lambda t, y: -(array @ [0, y[0]])),
        *(lambda t, y: -holder.value * y, lambda t, y: -value * y, lambda t, y: -np.interp(t, [0, 1], array) * y),
    ]
    assert all(end_of(fun)[1].compiled for fun in functions)
    monkeypatch.setattr(sys.modules[__name__], "RATE", rate)
    table["k"][0] = array[:] = Holder.value = value = rate
    for fun in functions:
        assert end_of(fun, compile=True)[0] == pytest.approx(math.exp(-rate), rel=1e-7)


def effects():
    """Functions with effects, each with a test that they have happened and with real numbers."""
    log, queue, table, buffer, counter = [], collections.deque(), {}, np.zeros(1), itertools.count()
    holder, latest = type("Holder", (), {})(), None

    def late(t, y):
        if t > 0.9:
            log.append(t)
        return -y

    def rebinding(t, y):
        nonlocal latest
        latest = t
        return -y

    def counting(t, y):
        global calls
        calls += 1
        return -y

    def marking(t, y):
        marking.latest = t
        return -y

    def filling(t, y):
        view = np.asarray(buffer).reshape(1, 1)
        view += 1
        return -y

    return [
        (late, lambda: len(log) > 0 and all(isinstance(t, float) for t in log)),
        (rebinding, lambda: latest > 0.5),
        (counting, lambda: calls > 10),
        (marking, lambda: marking.latest > 0.5),
        (filling, lambda: buffer[0] > 10),
        (lambda t, y: queue.append(t) or -y, lambda: max(queue) > 0.9),
        (lambda t, y: table.update(t=t) or -y, lambda: table["t"] > 0.5),
        (lambda t, y: setattr(holder, "t", t) or -y, lambda: holder.t > 0.5),
        (lambda t, y: np.negative(y, out=buffer), lambda: buffer[0] < 0),
        (lambda t, y: np.copyto(buffer, 5.0) or -y, lambda: buffer[0] == 5),
        (lambda t, y: -y + 0 * next(counter), lambda: next(counter) > 10),
    ]


@pytest.mark.parametrize("number", range(len(effects())))
def test_a_function_with_effects_is_called(number):
    fun, have_happened = effects()[number]
    end, result = end_of(fun)
    assert end == pytest.approx(math.exp(-1), rel=1e-7)
    assert not result.compiled
    assert have_happened()


GENERATOR = np.random.default_rng(1)

UNTRACEABLE = [
    lambda t, y: -y + 1e-14 * random.random(),
    lambda t, y: -y + random.gauss(0, 1e-14),
    lambda t, y: -y + 1e-14 * np.random.randn(),
    lambda t, y: -y + 1e-14 * GENERATOR.normal(),
    lambda t, y: -y + 1e-14 * np.random.default_rng().normal(),
    lambda t, y: -y + 1e-30 * time.time(),
    lambda t, y: print(end="") or -y,
    lambda t, y: np.fft.ifft(np.fft.fft(-y)).real,
    lambda t, y: -y if type(t) is float else y,
]


@pytest.mark.parametrize("fun", **rows(UNTRACEABLE))
def test_the_reason_names_the_line(fun):
    end, result = end_of(fun)
    assert end == pytest.approx(math.exp(-1), rel=1e-7)
    assert f"test_faithfulness.py, line {fun.__code__.co_firstlineno}:" in result.not_compiled_because
    with pytest.raises(tempora.CompileError, match="line"):
        end_of(fun, compile=True)


def test_a_function_that_catches_exceptions_is_called():
    def fun(t, y):
        try:
            return [-math.sqrt(1 - t)]
        except ValueError:
            return [0.0]

    assert "catches" in against_scipy(fun, [1.0]).not_compiled_because


@pytest.mark.parametrize("compile", [True, False])
def test_a_write_to_the_state_is_warned_of(compile):
    def clamped(t, y):
        y[y < 0.5] = 0.5
        return -y

    with pytest.warns(tempora.IntegrationWarning, match="copy"):
        assert end_of(clamped, compile=compile)[0] == pytest.approx(0.5 * math.log(2), rel=1e-6)


def test_what_catches_a_nan_still_does():
    with np.errstate(invalid="ignore"):
        assert end_of(lambda t, y: np.nan_to_num(np.log(t - 0.5) * 0 + 1))[0] == pytest.approx(1.5, rel=1e-6)
        assert end_of(lambda t, y: np.nan_to_num(np.sqrt(0.25 - t)))[0] == pytest.approx(1 + 1 / 12, rel=1e-6)


def test_too_many_paths_are_called():
    result = against_scipy(lambda t, y: [-1.0 if each > 5 else -each for each in y], np.linspace(0, 1, 12))
    assert "paths" in result.not_compiled_because


def test_a_trace_that_disagrees_is_dropped():
    end, result = end_of(lambda t, y: y if "?" in f"{t}" else -y)
    assert end == pytest.approx(math.exp(-1), rel=1e-7)
    assert "disagree" in result.not_compiled_because


def test_an_event_whose_trace_disagrees_is_dropped():
    result = end_of(decay, events=lambda t, y: t - (0.2 if "?" in f"{t}" else 0.6))[1]
    assert result.t_events[0] == pytest.approx([0.6])


def test_a_sum_of_truths_is_as_python_or_numpy_makes_it():
    against_scipy(lambda t, y: 1.0 * ((y > 0.5) + (y > 1)) + 1, [0.0])
    assert end_of(lambda t, y: (t > 0.25) + (t > 0.5))[0] == pytest.approx(2.25, rel=1e-6)


def test_a_branch_that_raises_does_so_when_it_is_reached():
    def fun(t, y):
        if y[0] < 0.5:
            raise KeyError("empty")
        return -y

    assert tempora.solve_ivp(fun, (0, 0.1), [1.0]).compiled
    with pytest.raises(KeyError, match="empty"):
        end_of(fun)


def test_undefined_arithmetic_raises_as_python_does():
    with pytest.raises(ValueError, match=r"math domain|expected"):
        end_of(lambda t, y: math.log(-1 - t))


def test_other_threads_see_nothing():
    seen, is_done = set(), threading.Event()

    def watch():
        while not is_done.is_set():
            seen.add((id(globals()["np"]), id(np.zeros), id(math.sin), "max" in globals()))

    def solve(rate, ends):
        ends.extend(end_of(lambda t, y: np.zeros(1) - max(rate, math.sin(t)) * y)[0] for _ in range(20))

    ends = {rate: [] for rate in (2.0, 3.0, 4.0)}
    watcher, solvers = threading.Thread(target=watch), [threading.Thread(target=solve, args=it) for it in ends.items()]
    for thread in (watcher, *solvers):
        thread.start()
    for thread in solvers:
        thread.join()
    is_done.set()
    watcher.join()
    assert len(seen) == 1
    for rate, found in ends.items():
        assert found == pytest.approx([math.exp(-rate)] * 20, rel=1e-6)
