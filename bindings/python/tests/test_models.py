"""Decks, and the sweeps and gradients of models."""

import json
import math
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tempora
from numpy.testing import assert_allclose
from scipy.optimize import least_squares, minimize
from tempora import Model

DECK = {
    "Model": {"Parameters": {"k": 0.5}, "States": {"x": 2}, "Equations": ["x' = -k*x"]},
    "Integrator Settings": {"Final Time": 2, "Relative Tolerance": 1e-9},
    "Responses": {"end": {"Terminal": "x"}},
    "Output": {"Times": np.array([1.0, 2.0]), "Quantities": {"twice": "2*x"}},
}


def decay(t, y, k, source):
    return source["s"][1] - k * y


def exact(t, k=0.5, s=0.0, y0=2.0):
    return s / k + (y0 - s / k) * np.exp(-k * t)


@pytest.fixture(params=[True, False], ids=["compiled", "called"])
def model(request):
    arguments = (0.5, {"s": np.array([7.0, 0.0]), "name": "tank"})
    return Model(decay, (0, 2), [2], args=arguments, rtol=1e-9, atol=1e-11, compile=request.param)


def test_values_are_set_by_name(model):
    result = pickle.loads(pickle.dumps(model)).solve({"k": 3, "source[s][1]": 1, "y0": 4})
    assert result.y[0, -1] == pytest.approx(exact(2, 3, 1, 4))
    with pytest.raises(ValueError, match=r"the names are y0, k, source\[s\]"):
        model.solve({"K": 3})


def test_a_lambda_pickles():
    model = pickle.loads(pickle.dumps(Model(lambda t, y: -y, (0, 1), [1])))
    assert model.solve().y[0, -1] == pytest.approx(1 / math.e, rel=1e-5)


def test_sensitivities(model):
    result, t = model.solve(by=["y0", "args"], t_eval=[1, 2]), np.array([1, 2])
    assert result.inputs == ["y0[0]", "k", "source[s][0]", "source[s][1]"]
    expected = [np.exp(-t / 2), -t * exact(t), 0 * t, 2 * (1 - np.exp(-t / 2))]
    assert_allclose(result.sensitivities[0].T, expected, atol=1e-6)


def test_a_sweep_over_a_grid(model):
    k, y0 = np.array([[0.5], [1.0], [2.0]]), np.array([[1.0], [3.0]])
    result = model.sweep({"k": k, "y0": y0}, t_eval=[0.5, 1])
    assert_allclose(result.y[:, :, 0], exact(result.t, k[..., None], 0, y0), rtol=1e-6)
    assert_allclose(result.y_final[..., 0], exact(2, k, 0, y0[:, 0]), rtol=1e-6)
    assert result.to_pandas().loc[(5, 1.0), "k"] == 2


@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning")
@pytest.mark.parametrize("compile", [True, False])
def test_a_member_that_stops_or_fails_disturbs_no_other(compile):
    def low(t, y, a):
        return y[0] - 0.25

    low.terminal = True
    model = Model(lambda t, y, a: a * y * y, (0, 2), [1], args=(1,), events=low, t_eval=[0.5, 2], compile=compile)
    with pytest.warns(tempora.IntegrationWarning, match="member 2"):
        result = model.sweep({"a": [-3, -1, 1]})
    assert result.status.tolist() == [1, 0, -1]
    assert_allclose(result.y[:, 0], [[0.4, np.nan], [2 / 3, 1 / 3], [2, np.nan]], rtol=1e-4)
    assert result.t_final[0] == pytest.approx(1, rel=1e-4)


def test_a_fit_finds_what_made_the_data(model):
    t = np.array([2, 0.5, 1, 1, 1.5])
    data = np.where(t == 1.5, np.nan, exact(t, 1.3, 0, 5))
    fit = model.fit(t, data, by=["k", "y0"])
    assert_allclose(least_squares(fit.residuals, fit.x0, fit.jacobian).x, [1.3, 5], rtol=1e-5)
    assert_allclose(minimize(fit.cost, fit.x0, jac=True).x, [1.3, 5], rtol=1e-3)


def test_an_objective_has_its_gradient(model):
    objective = model.objective(final=lambda t, y, k, _: y[0] + k, integral=lambda t, y, k, _: k * y[0], by=["k", "y0"])
    value, gradient = objective([0.7, 3])
    assert_allclose([value, *gradient], [3.7, 1, 1], rtol=1e-6)


def test_many_inputs_go_by_the_adjoint():
    rates = np.linspace(0.5, 2, 300)
    model = Model(lambda t, y, k: -k * y, (0, 1), np.ones(300), args=(rates,), compile=True)
    objective = model.objective(final=lambda t, y, k: y.sum())
    assert_allclose(objective(objective.x0)[1], -np.exp(-rates), rtol=1e-4)


def test_a_gradient_follows_a_branch_on_an_argument():
    model = Model(lambda t, y, until: 2.0 if t < until else 0.5, (0, 2), [0], args=(1,), compile=True)
    assert model.solve(by="until").sensitivities[0, -1] == pytest.approx([1.5])


def test_a_dae_has_gradients():
    model = Model(lambda t, y, yp, k: [yp[0] + y[1], y[1] - k * y[0]], (0, 1), [1, 0], args=(2,), dae=True)
    assert_allclose(model.solve(by="k", t_eval=[1]).sensitivities.ravel(), [-math.exp(-2)] * 2, rtol=1e-4)


@pytest.mark.parametrize("more", [{}, {"Sweep": {"Grid": {"k": [1, 2]}}}])
def test_a_result_has_the_programs_fields(more, tmp_path):
    deck = DECK | {"Sensitivity Settings": {"With Respect To": ["k"]}, "Events": {"half": {"When": "x - 1"}}} | more
    path = tmp_path / "deck.yaml"
    path.write_text(json.dumps(deck, default=list))
    printed = json.loads(subprocess.check_output([sys.executable, "-m", "tempora", "run", path, "--json"]))

    def compare(ours, theirs):
        if isinstance(theirs, dict):
            for key in theirs.keys() - {"solve_seconds"}:
                compare(ours[key] if isinstance(ours, dict) else getattr(ours, key), theirs[key])
        elif isinstance(theirs, list):
            for pair in zip(ours, theirs, strict=True):
                compare(*pair)
        else:
            assert ours == theirs

    compare(tempora.run(path), printed)


def test_a_deck_is_a_dict_with_overrides():
    result = tempora.run(DECK, set={"k": 1, "Model/States/x": np.float64(3)})
    assert_allclose([result["x"], result["twice"] / 2], [exact(result.t, 1, 0, 3)] * 2, rtol=1e-7)
    assert list(result.to_pandas().columns) == ["x", "twice"]
    with pytest.raises(KeyError, match="x, twice"):
        result["y"]


@pytest.mark.parametrize("given", [{"Model/Parameters/kk": 1}, {"Integrator Settings/Final Tim": 1}, {"kk": 1}])
def test_a_misspelt_override_is_refused(given):
    with pytest.raises(tempora.DeckError, match=r"kk|Final Time"):
        tempora.run(DECK, given)


def test_an_array_comes_in_its_shape():
    lists = {"Indices": {"i": "1..2", "j": "0..2"}, "States": {"u[i,j]": 0}, "Equations": ["u[i,j]' = 10*i + j"]}
    assert_allclose(tempora.run({"Model": lists})["u"][-1], [[10, 11, 12], [20, 21, 22]])


def test_a_failed_deck_warns_and_keeps_its_rows():
    with pytest.warns(tempora.IntegrationWarning, match="`x`"):
        result = tempora.run(DECK, {"Model/Equations": ["x' = k*x^2/1.5"]})
    assert (result.status, result.cause) == ("failed", "blow_up")
    assert_allclose(result["x"], [6], rtol=1e-6)


def test_a_deck_model_solves_sweeps_and_differentiates():
    model, t = pickle.loads(pickle.dumps(Model(DECK))), np.array([1.0, 2.0])
    assert_allclose(model.solve({"k": 2}, by="x").sensitivities["x"][:, 0], np.exp(-2 * t), rtol=1e-6)
    assert_allclose(model.sweep({"k": [1, 2], "x": 1})["x"], np.exp(-np.outer([1, 2], t)), rtol=1e-6)
    objective = model.objective("end", by=["k", "x"])
    assert_allclose(objective(objective.x0)[1], [-2 * exact(2), 1 / math.e], rtol=1e-6)
    fit = model.fit(t, {"x": exact(t, 1.3, 0, 5)}, by=["k", "x"])
    assert_allclose(least_squares(fit.residuals, fit.x0, fit.jacobian).x, [1.3, 5], rtol=1e-5)


def test_the_example_fits_its_data(tmp_path):
    example = runpy.run_path(Path(__file__).parents[1] / "examples" / "fit.py")
    # The data are the closed form for these values, times noise of 3%.
    assert_allclose(example["main"](tmp_path / "fit.png"), [1.4, 0.17, 31], rtol=0.05)
    assert (tmp_path / "fit.png").stat().st_size > 5000
