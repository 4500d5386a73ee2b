"""`solve_ivp`, `odeint` and `solve_dae`, compiled and called, against closed forms."""

import math
import pickle

import numpy as np
import pytest
import scipy.integrate
import scipy.sparse
import tempora
from numpy.testing import assert_allclose
from tempora import odeint, solve_dae, solve_ivp

TIGHT = {"rtol": 1e-9, "atol": 1e-11}


@pytest.fixture(params=[True, False], ids=["compiled", "called"])
def compile(request):
    return request.param


def oscillator(t, y, omega=1.0):
    return [y[1], -(omega**2) * y[0]]


def event(function, **attributes):
    vars(function).update(attributes)
    return function


@pytest.mark.parametrize("method", [None, "RK23", "DOP853", "Radau", "BDF", "LSODA", scipy.integrate.RK45, "Rodas5P"])
@pytest.mark.parametrize("end", [4, -4])
def test_each_method_has_dense_output_either_way(method, end, compile):
    result = solve_ivp(oscillator, (0, end), [1, 0], method, dense_output=True, args=[2], compile=compile, **TIGHT)
    times = np.linspace(0, end, 31)
    assert (result.status, result.compiled, result.t[-1]) == (0, compile, end)
    assert_allclose(pickle.loads(pickle.dumps(result)).sol(times)[0], np.cos(2 * times), atol=2e-6)
    assert_allclose(result.sol(result.t), result.y, rtol=0, atol=0)


def test_an_event_ends_an_endless_run_at_its_third_zero(compile):
    third = event(lambda t, y: y[0], terminal=3)
    result = solve_ivp(oscillator, (0, np.inf), [1, 0], events=third, compile=compile, **TIGHT)
    assert_allclose(result.t_events[0], np.pi * np.array([0.5, 1.5, 2.5]), rtol=1e-7)
    assert (result.status, result.t[-1]) == (1, result.t_events[0][-1])


@pytest.mark.parametrize("terminal", [False, True, 2])
@pytest.mark.parametrize("direction", [-1, 0, 1])
def test_an_event_that_starts_on_zero_is_as_in_scipy(direction, terminal, compile):
    options = {"events": event(lambda t, y: y[1], direction=direction, terminal=terminal), **TIGHT}
    ours = solve_ivp(oscillator, (0, 7), [1, 0], compile=compile, **options)
    theirs = scipy.integrate.solve_ivp(oscillator, (0, 7), [1, 0], **options)
    assert ours.status == theirs.status
    assert_allclose(ours.y_events[0], theirs.y_events[0], atol=1e-6)
    assert_allclose([*ours.t_events[0], ours.t[-1]], [*theirs.t_events[0], theirs.t[-1]], atol=1e-6)


def test_a_ball_bounces(compile):
    bounce = event(lambda t, y, e: y[0], direction=-1, reset=lambda t, y, e: [y[0], -e * y[1]])
    options = {"events": bounce, "args": (0.5,), "dense_output": True, "compile": compile}
    result = solve_ivp(lambda t, y, e: [y[1], -10], (0, 2.4), [5, 0], **options, **TIGHT)
    assert_allclose(result.t_events[0], [1, 2])
    assert_allclose(result.sol([1.5, 2.25])[0], [1.25, 0.3125])


def test_stiffness_is_found_with_few_calls(compile):
    result = solve_ivp(lambda t, y: -1e6 * (y - np.cos(t)) - np.sin(t), (0, 10), [1], rtol=1e-6, compile=compile)
    assert result.y[0, -1] == pytest.approx(math.cos(10), abs=1e-5)
    assert result.nfev < 2000


SECOND = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(60, 60), format="csc") * 1e3


@pytest.mark.parametrize(
    "options",
    [
        {"jac": SECOND},
        {"jac": lambda t, y: SECOND.toarray()},
        {"jac_sparsity": SECOND},
        {"lband": 1, "uband": 1},
        {"lband": 1, "uband": 1, "jac": lambda t, y: np.outer([1e3, -2e3, 1e3], np.ones(60))},
    ],
)
def test_a_jacobian_in_any_form_spares_calls(options):
    mode, rate = np.sin(np.pi * np.arange(1, 61) / 61), 4e3 * np.sin(np.pi / 122) ** 2
    plain, result = (
        solve_ivp(lambda t, y: SECOND @ y, (0, 1), mode, "BDF", compile=False, rtol=1e-6, atol=1e-9, **each)
        for each in ({}, options)
    )
    assert_allclose(result.y[:, -1], mode * np.exp(-rate), rtol=1e-4)
    assert result.nfev < plain.nfev - 40


def test_a_vectorized_function_gets_a_column(compile):
    result = solve_ivp(lambda t, y: np.vstack((y[1, :], -y[0, :])), (0, 1), [1, 0], vectorized=True, compile=compile)
    assert result.y[0, -1] == pytest.approx(math.cos(1), abs=3e-3)


def test_odeint_gives_rows_and_counts(compile):
    times = [0, 0, 1, 1, 3]
    rows, counts = odeint(lambda y, t, k: -k * y, 2, times, (0.5,), full_output=True, tcrit=[2], compile=compile)
    assert_allclose(rows[:, 0], 2 * np.exp(-0.5 * np.array(times)), rtol=1e-6)
    assert (counts["compiled"], counts["tcur"][-1], counts["nst"].shape) == (compile, 3, (4,))


def test_odeint_warns_of_a_failure_and_keeps_its_rows(compile):
    with pytest.warns(scipy.integrate.ODEintWarning, match=r"y\[0\]"):
        rows = odeint(lambda y, t: y * y, 1, [0, 0.5, 2], compile=compile)
    assert_allclose(rows[:, 0], [1, 2, np.nan], rtol=1e-5)


def test_a_failure_carries_its_diagnosis_and_rows(compile):
    result = solve_ivp(lambda t, y: y * y, (0, 2), [1], t_eval=[0.5, 1.5], compile=compile, **TIGHT)
    assert (result.success, result.status, "y[0]" in result.message) == (False, -1, True)
    assert_allclose(result.y, [[2]], rtol=1e-6)


def test_a_doubt_is_a_warning_at_the_caller():
    with pytest.warns(tempora.IntegrationWarning, match="tolerance") as caught:
        solve_ivp(lambda t, y: (t - 10) * y, (0, 20), [1.0])
    assert caught[0].filename == __file__


def test_a_verified_answer_meets_its_tolerance(compile):
    result = solve_ivp(oscillator, (0, 200), [1, 0], t_eval=[200], verify=True, compile=compile, atol=1e-4)
    assert result.verified
    assert result.y[0, 0] == pytest.approx(math.cos(200), abs=5e-4)


def test_settings_take_a_decks_lists(compile):
    settings = {"Responses": {"area": {"Integral": "y[0]"}}, "Output/Quantities": {"double": "2*y[0]"}}
    result = solve_ivp(lambda t, y: -y, (0, 1), [1], t_eval=[1], settings=settings, compile=compile, **TIGHT)
    assert_allclose([result.responses["area"], *result.quantities["double"]], [1 - 1 / math.e, 2 / math.e], rtol=1e-6)


@pytest.mark.parametrize("verify", [False, True])
def test_a_dae_starts_consistently(compile, verify):
    def residual(t, y, yp, k):
        return [yp[0] + y[1], y[1] - k * y[0]]

    half = event(lambda t, y, k: y[0] - 0.5)
    options = {"t_eval": [0, 1], "args": (2,), "events": half, "compile": compile, "verify": verify}
    result = solve_dae(residual, (0, 1), [1, 7], rtol=1e-7, atol=1e-9, **options)
    assert_allclose(result.y, np.outer([1, 2], [1, math.exp(-2)]), rtol=1e-5)
    assert_allclose(result.yp, -2 * result.y, rtol=1e-4)
    assert_allclose(result.t_events[0], [math.log(2) / 2], rtol=1e-5)


def test_a_pendulum_of_index_three_falls():
    def residual(t, state, rates, mass):
        place, velocity, pull = state[:2], state[2:4], state[4]
        return [*(rates[:2] - velocity), *(mass * rates[2:4] + pull * place + [0, mass]), place @ place - 1]

    quarter = scipy.special.ellipk(0.5)
    result = solve_dae(residual, (0, quarter), [1, 0, 0, 0, 0], args=(2.5,), **TIGHT)
    assert_allclose(result.y[:, -1], [0, -1, -math.sqrt(2), 0, 7.5], atol=1e-6)


def test_a_heat_dae_on_a_grid_compiles():
    def residual(t, u, rates):
        misfit = u.copy()
        misfit[1:-1] = rates[1:-1] - np.diff(u, 2) * 400**2
        return misfit

    mode = np.sin(np.linspace(0, np.pi, 401))
    result = solve_dae(residual, (0, 0.1), mode, compile=True, rtol=1e-7, atol=1e-9)
    assert_allclose(result.y[:, -1], mode * np.exp(-0.1 * np.pi**2), atol=1e-5)


def test_a_result_becomes_a_table():
    table = solve_ivp(oscillator, (0, 1), [1, 0], t_eval=[0, 1]).to_pandas(["x", "v"])
    assert table.loc[1.0, "v"] == pytest.approx(-math.sin(1), abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "kind", "words"),
    [
        ({"fun": 3}, TypeError, "must be a function"),
        ({"fun": lambda t, y: [1, 2, 3]}, ValueError, "must return 2 numbers"),
        ({"fun": lambda t, y: None}, ValueError, "returned None"),
        ({"fun": lambda t, y: np.eye(2)}, ValueError, r"shape \(2, 2\)"),
        ({"fun": lambda t: t}, TypeError, "argument"),
        ({"y0": [[1, 2]]}, ValueError, "1-dimensional"),
        ({"y0": ["a", "b"]}, ValueError, "must be numbers"),
        ({"y0": [1, np.nan]}, ValueError, "finite"),
        ({"t_span": 5}, ValueError, "two numbers"),
        ({"t_span": (0, np.nan)}, ValueError, "finite"),
        ({"t_eval": [0.5, 0.2]}, ValueError, "sorted"),
        ({"t_eval": [np.nan]}, ValueError, "within"),
        ({"method": "RK54"}, ValueError, "Tsit5"),
        ({"method": 3}, ValueError, "RK45"),
        ({"rtol": "tight"}, ValueError, "rtol"),
        ({"atol": [1, 2, 3]}, ValueError, "one number or 2"),
        ({"max_step": 0}, ValueError, "positive"),
        ({"events": lambda t, y: y}, ValueError, "one number"),
        ({"events": 3}, TypeError, "events"),
        ({"jac": lambda t, y: np.eye(3), "method": "BDF"}, ValueError, r"shape \(2, 2\)"),
        ({"settings": {"Integrator Settings": {"Max Stepsize": 1}}}, tempora.DeckError, "Max Step Size"),
        ({"settings": "fast"}, TypeError, "dict"),
        ({"compile": "yes"}, TypeError, "True, False or None"),
        ({"progress": "bar"}, TypeError, "progress"),
        ({"verify": True, "dense_output": True}, ValueError, "dense_output"),
    ],
)
def test_a_mistake_says_what_was_expected(changes, kind, words):
    with pytest.raises(kind, match=words):
        solve_ivp(**{"fun": oscillator, "t_span": (0, 1), "y0": [1, 0]} | changes)
