"""Exceptions, interrupts, threads, processes and memory."""

import gc
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import tempora


def spin(t, y):
    return np.concatenate((y[len(y) // 2 :], -y[: len(y) // 2]))


def test_an_exception_comes_back_as_itself():
    raised = ValueError("mine")

    def fun(t, y):
        if t > 0.5:
            raise raised
        return -y

    with pytest.raises(ValueError, match="mine") as caught:
        tempora.odeint(fun, 1, [0, 1], tfirst=True)
    assert caught.value is raised
    assert caught.traceback[-1].name == "fun"


def test_a_trial_point_may_be_outside_the_domain():
    result = tempora.solve_ivp(lambda t, y: -y[0] * math.sqrt(y[0]), (0, 100), [1], first_step=50, compile=False)
    assert result.y[0, -1] == pytest.approx(51**-2, rel=0.05)


ENDLESS = {
    "small": lambda progress: tempora.solve_ivp(spin, (0, 1e8), [1, 0], t_eval=[], progress=progress),
    "called": lambda progress: tempora.odeint(spin, [1, 0], [0, 1e7], tfirst=True, compile=False, progress=progress),
    "threaded": lambda progress: tempora.solve_ivp(spin, (0, 1e7), np.ones(5000), t_eval=[], progress=progress),
    "sweep": lambda progress: tempora.Model(spin, (0, 1e8), [1, 0]).sweep({"y0[0]": [1, 2]}, progress=progress),
}


@pytest.mark.parametrize("kind", ENDLESS)
def test_ctrl_c_from_another_thread_interrupts(kind):
    # A shell has its background jobs ignore the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        ENDLESS[kind](False)


@pytest.mark.parametrize("kind", ENDLESS)
def test_progress_is_reported_and_may_end_a_run(kind):
    def progress(share):
        raise StopIteration(share)

    with pytest.raises(StopIteration) as caught:
        ENDLESS[kind](progress)
    assert 0 <= caught.value.value < 1


def test_progress_is_shown(capsys):
    tempora.solve_ivp(spin, (0, 1), [1, 0], progress=True)
    assert "100%" in capsys.readouterr().err


def large_end(_):
    return tempora.solve_ivp(spin, (0, math.pi), np.ones(5000), t_eval=[math.pi], rtol=1e-6).y[0, 0]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_starts_its_own_threads():
    large_end(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(large_end, [0]).get(60) == pytest.approx([-1], abs=1e-4)


def test_no_python_object_is_kept_for_a_call_or_a_new_function():
    def burst(first):
        for k in range(first, first + 600):
            fun = eval(f"lambda t, y: [y[1], -{k} * y[0] if t < 0.05 else np.sin(y[{k % 2}])]")
            tempora.solve_ivp(fun, (0, 0.1 + 1e-9 * k), [1, 0], compile=None if k % 3 else False)
        gc.collect()
        return sys.getallocatedblocks()

    counts = [burst(600 * k) for k in range(4)]
    assert counts[3] - counts[1] < 6000


def test_the_program_comes_with_the_package():
    def program(*words):
        return subprocess.run([sys.executable, "-m", "tempora", *words], capture_output=True, text=True)

    assert program("--version").stdout.split() == ["tempora", tempora.__version__]
    assert program("run", "no such deck").returncode == 2
