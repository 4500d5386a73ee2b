"""Ways of writing a function that must compile, against SciPy."""

import cmath
import collections
import copy
import dataclasses
import enum
import functools
import math
import operator
import types
from math import exp, pi, sin

import numpy as np
import pytest
import scipy.constants
import scipy.linalg
import scipy.signal
import scipy.sparse
import scipy.special
from numpy.linalg import norm
from scipy import interpolate
from support import against_scipy, rows

Y0 = [0.3, -0.7, 1.1, 0.5]
A = np.array([[-1, 0.5, 0, 0], [0.2, -2, 1, 0], [0, 0.3, -1, 0.4], [0.1, 0, 0, -0.5]])
WHOLE = np.array([[-1, 1, 0, 0], [0, -1, 1, 0], [0, 0, -1, 1], [1, 0, 0, -1]])
KNOTS = np.array([0, 0.3, 0.8, 1.1, 1.7, 2.5])
DATA = np.array([1, 0.2, 0.9, -0.4, 0.1, 2])
LEVELS = [0.5, -1, 2]
SPARSE = scipy.sparse.csr_matrix(A)

CURVES = [
    interpolate.interp1d(KNOTS, DATA),
    interpolate.interp1d(KNOTS, DATA, "previous"),
    interpolate.interp1d(KNOTS, DATA, "nearest"),
    interpolate.interp1d(KNOTS, DATA, "cubic"),
    interpolate.interp1d(KNOTS[1:-1], DATA[1:-1], bounds_error=False, fill_value=(3, 4)),
    interpolate.interp1d(KNOTS[1:-1], DATA[1:-1], "quadratic", fill_value="extrapolate"),
    interpolate.CubicSpline(KNOTS, DATA),
    interpolate.CubicSpline(KNOTS, np.outer(DATA, [1, 2, 3, 4])),
    interpolate.PchipInterpolator(KNOTS, DATA),
    interpolate.Akima1DInterpolator(KNOTS, DATA),
    interpolate.make_interp_spline(KNOTS, DATA),
    interpolate.UnivariateSpline(KNOTS, DATA, s=0),
    interpolate.interp1d(KNOTS, np.outer([1, 2, 3, 4], DATA)),
    np.poly1d([1, -2, 0.5]),
    np.polynomial.Polynomial.fit(KNOTS, DATA, 2),
]

EXPRESSIONS = [
    lambda t, y: -y + np.sin(t),
    lambda t, y: (y[1], -y[0], y[3], -sin(y[2]) * exp(-t / pi)),
    lambda t, y: [-float(each) for each in y],
    lambda t, y: [0, 1, np.float64(2), y[0]],
    lambda t, y: A @ y + y @ A - A.dot(y) + np.dot(A.T, y),
    lambda t, y: WHOLE.dot(y) + WHOLE @ y**2,
    lambda t, y: np.array([[0, 1], [-1, 0]]).dot(y.reshape(2, 2)).T.flatten(),
    lambda t, y: (y.reshape(2, 2) @ y.reshape(2, 2, order="F")).ravel("F") / 9 - y,
    lambda t, y: SPARSE @ y + SPARSE.T.dot(y) + (2 * SPARSE - t * SPARSE) * y,
    lambda t, y: y / norm(y) ** 3 * norm(y, 1) / 9 - y * norm(y, np.inf),
    lambda t, y: np.r_[y[2:], -y[0], 1.0],
    lambda t, y: np.append(np.cross(y[:3], [0, 0, 1.5]), -y.sum()),
    lambda t, y: np.hstack([y[::-1][:2], np.split(y, 2)[0]]) - y.mean(),
    lambda t, y: np.vstack((y[:2], -y[2:])).sum(0).repeat(2) - np.tile(y[:2], 2),
    lambda t, y: np.column_stack([y[2:], -y[:2]]).ravel() + np.stack([y, -y], -1)[:, 1],
    lambda t, y: np.sin(y[None, :] - y[:, None]).sum(axis=1) - np.subtract.outer(y, y).mean(0),
    lambda t, y: np.einsum("ij,j->i", A, y) - np.tensordot(np.outer(y, y), y, 1),
    lambda t, y: np.diff(y, prepend=0) * -1 + np.gradient(y, 0.5) / 9 - np.cumsum(y),
    lambda t, y: np.gradient(y, KNOTS[:4], edge_order=2) / 9 - np.trapezoid(y, KNOTS[:4]),
    lambda t, y: np.convolve(y, [1, -2, 0.5], "same") + np.pad(y, 1, "reflect")[2:],
    lambda t, y: np.insert(np.delete(y, 1), 0, t) + np.diag(np.diag(y) @ A) ** 3,
    lambda t, y: np.kron(y[:2], y[2:]) - y[[3, 3, 0, 1]] + y[np.array([True, False, False, False])],
    lambda t, y: np.linalg.solve(A + 0.1 * np.diag(np.cos(y)), y),
    lambda t, y: scipy.linalg.solve(A, y) + np.linalg.det(y.reshape(2, 2)),
    lambda t, y: np.linalg.inv([[0, 2 + np.sin(y[0])], [1, t]]).ravel() - y,
    lambda t, y: np.where(y > 0.4, 2 - y, 1 - y) + 3 * (t > 1) - ((t > 0.2) & (t <= 0.5)) * y,
    lambda t, y: np.clip(-3 * y, -1, 1) + np.maximum(y, 0) - np.minimum(y, t) - y.clip(min=0.4),
    lambda t, y: [min(y), -max(y), max(0, min(y[0], 0.1)), -abs(y[3])],
    lambda t, y: np.sign(np.sin(5 * t + 0.1)) + np.heaviside(t - 1.1, 0.5) - y + t % 0.7 + t // 0.9,
    lambda t, y: -y + (1 if int(2.2 * t) % 2 else -1) + LEVELS[int(1.4 * t)] + DATA[int(t / 0.45)],
    lambda t, y: -y + DATA[np.searchsorted(KNOTS, t + 0.01)] + np.interp(y, KNOTS, DATA, left=1.0),
    lambda t, y: -y + np.interp(3 * t, KNOTS, DATA, period=2.6) + np.polyval([1, 0, -1], t),
    lambda t, y: -y + np.select([t < 0.5, t < 1.2], [1, t], -1) + np.piecewise(t, [t < 1.3], [lambda s: s, 2]),
    lambda t, y: -y + scipy.signal.square(4 * t + 0.1) + scipy.signal.sawtooth(4 * t + 0.1, 0.3),
    lambda t, y: scipy.special.expit(y) - scipy.special.erf(y) + math.gamma(2 + t) / scipy.constants.g,
    lambda t, y: np.logaddexp(y, t) - np.exp2(y) - y * np.square(y) ** 1.25 + np.arctan2(y, 2) + np.sinc(y),
    lambda t, y: -y + math.log(2 + t, 3) + math.hypot(*y) / 9 + math.pow(1 + t, 0.3) + math.radians(t),
    lambda t, y: np.divide(y, 2 + t, out=np.zeros(4), where=y > 0.4) - np.add.reduce(y),
    lambda t, y: -y + np.std(y) + np.prod(y) / 9 + y.max() / 9 + np.any(y > 1.2) - sum(y[y > 0.4]),
    lambda t, y: list(map(operator.neg, y)) if isinstance(t, float) and np.isscalar(t) else y,
    lambda t, y: -np.asarray(y, dtype=float).astype(np.float64) * np.ones_like(y) + np.full(4, t) + y.imag,
    lambda t, y: -copy.deepcopy(y) + np.linspace(0, 1, len(y)) ** 2 + np.arange(y.size) * np.eye(4)[1],
    lambda t, y: -y + np.abs(np.exp(1j * y).mean()) + np.angle(1 + 0.2j * t) + (y * 1j * cmath.exp(1j * t)).real,
    lambda t, y: -y + np.bincount([0, 0, 3], y[:3], 4),
    lambda t, y: WHOLE.dot([y[0] * y[1], y[2], t, 1]),
    lambda t, y: np.nan_to_num(-y) + np.average(y, weights=[1, 2, 3, 4]) / 9 + (0 if np.isfinite(y).all() else 1),
    lambda t, y: np.vectorize(math.atan2)(-y, 2) + np.meshgrid(y[:2], y[2:])[0].flat[1] / 9,
    lambda t, y: 1.5,
]


@pytest.mark.parametrize("fun", **rows(EXPRESSIONS))
def test_an_expression_compiles(fun):
    against_scipy(fun, Y0, compile=True)


@pytest.mark.parametrize("curve", CURVES)
def test_an_interpolator_compiles(curve):
    against_scipy(lambda t, y: curve(t) - y, Y0, compile=True)


def views_that_are_written(t, y):
    dy = np.zeros_like(y)
    first, second = dy.reshape(2, 2)
    first[:] = y[2:]
    second -= y[:2]
    second *= 2
    dy[::-2] += t
    return dy


def masks(t, y):
    dy = 0.5 - y
    dy[y > 1] = -1
    is_low = y < 0.2
    dy[is_low] += y[is_low] ** 2
    return dy


def changed_copy(t, y):
    matrix = A.copy()
    matrix[0, 3] = np.cos(t)
    np.fill_diagonal(matrix, -1 - y**2)
    np.add.at(matrix[1], [0, 0, 2], y[:3] / 9)
    return matrix @ y


def chain_of_branches(t, y):
    import math as m

    if t < 0.4:
        drive = m.sqrt(0.5 - t)
    elif 0.4 <= t < 1.3 and y[0] > 0:
        drive = 2
    elif t >= 0.4:
        drive = -1
    if y[0] > 100:
        raise ValueError(f"{y[0]:.3f} is too much")
    with np.errstate(all="ignore"):
        return drive - y


def inner_state(t, y):
    total, found = 0, {}

    def add(term):
        nonlocal total
        total += term

    for k, each in enumerate(y):
        add(each * k / 9)
        found[k] = -total
    return [*found.values()]


Point = collections.namedtuple("Point", "x y")


class Mode(enum.Enum):
    FREE = 1
    DRIVEN = 2


@dataclasses.dataclass(frozen=True)
class Vector:
    x: float
    y: float

    def __mul__(self, factor):
        return Vector(self.x * factor, self.y * factor)

    @property
    def length(self):
        return math.sqrt(self.x**2 + self.y**2)


class Spring:
    stiffness = 2.0

    def force(self, place):
        return place * (-self.stiffness * place.length)

    @staticmethod
    def drive(t):
        return math.cos(t)


class DampedSpring(Spring):
    def __init__(self):
        self.mode, self.data = Mode.DRIVEN, types.SimpleNamespace(damping={"c": [0.1, 0.2]}, log=open)

    def force(self, place):
        return super().force(place * 0.5)

    @functools.cached_property
    def mass(self):
        return 3.0

    def __call__(self, t, y):
        force, velocity = self.force(Vector(*y[:2])), Point(*y[2:])
        push = self.drive(t) if self.mode is Mode.DRIVEN and self.mode.value == 2 else 0
        return [*velocity, force.x / self.mass + push, force.y - self.data.damping["c"][1] * velocity.y]


def with_defaults(t, y, scale, rate=0.7, *, shift=A[0]):
    return shift - scale * rate * y


@pytest.mark.parametrize(
    "fun",
    [
        *(views_that_are_written, masks, changed_copy, chain_of_branches, inner_state),
        *(DampedSpring(), DampedSpring().__call__, functools.partial(with_defaults, scale=2)),
    ],
)
def test_a_function_with_statements_compiles(fun):
    against_scipy(fun, Y0, compile=True)


H = np.array([[0, 1 - 1j], [1 + 1j, 2]])

COMPLEX = [
    lambda t, z: -1j * (H * np.cos(t)) @ z - 0.1 * H.conj().T.dot(z),
    lambda t, z: (1 + 2j) * z - z * abs(z) ** 2 + np.conj(z[::-1]) / (3 + z),
    lambda t, z: [1j * z[1] ** 2 * np.exp(-1j * t), z[0].real - complex(z[1].imag, 1)],
    lambda t, z: -1j * (scipy.sparse.csr_array(H) @ z) - np.vdot(z, z) * z / 9,
]


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("fun", **rows(COMPLEX))
def test_a_complex_state(fun, compile):
    against_scipy(fun, [1, 0.5j], compile=compile)


def test_a_density_matrix_compiles():
    def lindblad(t, flat):
        rho, change = flat.reshape(2, 2), np.zeros((2, 2), dtype=complex)
        change += -1j * (H @ rho - rho @ H)
        change[0, 1] -= 0.1 * rho[0, 1] * np.trace(rho)
        return change.flatten()

    against_scipy(lindblad, np.array([1, 0, 0, 0], dtype=complex), compile=True)
