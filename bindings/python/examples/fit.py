"""Fits the absorption and the elimination of a drug to `plasma.csv`, and plots the result in `fit.png`.

The data are synthetic: the closed form for rates of 1.4 and 0.17 an hour and 31 litres, with 3% of noise.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import least_squares
from tempora import Model

DOSE = 320.0


def body(t: float, y: NDArray[np.float64], absorption: float, elimination: float, volume: float) -> list[float]:
    gut, plasma = y
    return [-absorption * gut, absorption * gut / volume - elimination * plasma]


def main(picture: Path) -> NDArray[np.float64]:
    hours, measured = np.loadtxt(Path(__file__).with_name("plasma.csv"), delimiter=",", skiprows=1, unpack=True)
    model = Model(body, (0, 24), [DOSE, 0], args=(1.0, 0.1, 20.0))
    fit = model.fit(hours, measured, observe=1, sigma=0.03 * measured)
    best = least_squares(fit.residuals, fit.x0, fit.jacobian, bounds=(0, np.inf)).x

    curve = model.solve(args=best, t_eval=np.linspace(0, 24, 200))
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    axes.plot(hours, measured, "o", label="measured")
    axes.plot(curve.t, curve.y[1], label=", ".join(f"{n} = {x:.3g}" for n, x in zip(fit.names, best, strict=True)))
    axes.set(xlabel="hours", ylabel="mg/L in plasma")
    axes.legend()
    figure.savefig(picture)
    return best


if __name__ == "__main__":
    print(main(Path("fit.png")))
