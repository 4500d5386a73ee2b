"""Whole-array code on grids, which becomes loops."""

import numpy as np
import pytest
import scipy.ndimage
import scipy.signal
import scipy.sparse
import tempora
from support import against_scipy


def rod(t, u, n):
    du = np.empty_like(u)
    du[1:-1] = u[2:] - 2 * u[1:-1] + u[:-2]
    du[0], du[-1] = np.sin(t) - u[0], u[-2] - u[-1]
    return du


def plate(t, flat, n):
    u, du = flat.reshape(n, -1), np.zeros((n, len(flat) // n))
    du[1:-1, 1:-1] = u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2] - 4 * u[1:-1, 1:-1]
    du[:, 0], du[0, 0], du[-1, -1] = du[:, 1], 1, t
    return du.ravel()


def two_species(t, flat, n):
    u, v = flat.reshape(2, n, -1)

    def laplacian(z):
        return sum(np.roll(z, shift, axis) for shift in (1, -1) for axis in (0, 1)) - 4 * z

    return np.concatenate([(laplacian(u) - u * v**2).ravel(), (laplacian(v.T).T + u * v**2 - v).ravel()])


def interleaved(t, y, n):
    dy = np.empty(len(y))
    dy[0::2] = y[1::2]
    dy[1::2] = np.diff(np.pad(y[::2], 1, mode="edge"), 2) - y[::2].mean()
    return dy


def block(t, flat, n):
    u = np.pad(flat.reshape(2, n, -1), 1, mode="wrap")
    return (u[2:, 1:-1, 1:-1] - u[1:-1, :-2, 1:-1] * u[1:-1, 1:-1, 2:]).transpose(2, 0, 1).ravel() - flat


def images(t, flat, n):
    u, weights = flat.reshape(n, -1), np.array([[0, 1, 0.5], [1, -4, 1], [0, 1, 0]])
    filtered = scipy.signal.convolve2d(u, weights, "same", "symm") + scipy.ndimage.convolve(u, weights, mode="wrap")
    return (scipy.ndimage.laplace(u) + filtered / 3 + np.gradient(u, 2.0)[1]).ravel()


def matrices(t, u, n):
    second = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(len(u), len(u)))
    return second @ u + (np.eye(len(u), k=3) - np.eye(len(u))) @ u


def network(t, u, n):
    targets, du = (np.arange(len(u)) ** 2 + 7) % len(u), -u
    np.add.at(du, targets, np.sin(u - u[targets]) / 9)
    du[np.arange(3, len(u), 3)] = 0
    return du


def bodies(t, y, n):
    x, v = np.split(y, 2)
    gaps = x[:, None] - x
    distances = np.sqrt(gaps**2 + 1)
    np.fill_diagonal(distances, np.inf)
    return np.concatenate((v, -(gaps / distances**3).mean(axis=1)))


def by_loop(t, u, n):
    du = np.zeros(len(u))
    for i in range(1, len(u) - 1):
        du[i] = u[i - 1] - 2 * u[i] + u[i + 1]
    return du


def by_rows(t, flat, n):
    u, du = flat.reshape(n, -1), np.zeros_like(flat).reshape(n, -1)
    for i in range(1, n):
        du[i, ::-1] = u[i - 1] - u[i] * u.sum(axis=1)[i] / len(flat)
    return du.flatten()


GRIDS = [rod, plate, two_species, interleaved, block, images, matrices, network, bodies, by_loop, by_rows]


def start(size):
    return 0.5 + 0.4 * np.sin(np.arange(size) ** 1.5)


@pytest.mark.parametrize(("n", "size"), [(3, 24), (7, 126), (13, 442)])
@pytest.mark.parametrize("fun", GRIDS)
def test_a_grid_compiles(fun, n, size):
    against_scipy(fun, start(size), (0, 0.5), (n,), compile=True)


@pytest.mark.parametrize("fun", GRIDS[:6])
def test_a_grid_too_large_to_write_out_compiles(fun):
    # Written out, it would be past the limit on single elements.
    y0, h = start(1_200_000), 1e-7
    result = tempora.solve_ivp(fun, (0, h), y0, t_eval=[h], args=(600,), first_step=h, compile=True)
    np.testing.assert_allclose((result.y[:, 0] - y0) / h, fun(0.0, y0, 600), atol=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_random_views_and_assignments_match_numpy(seed):
    random = np.random.default_rng(seed)
    shape = tuple(random.integers(5, 12, 3).tolist())

    def key(lengths):
        steps = [int(random.choice([1, 1, 2, -1])) if 2 * k <= n else 1 for k, n in zip(lengths, shape, strict=True)]
        spans = [abs(step) * (k - 1) + 1 for step, k in zip(steps, lengths, strict=True)]
        firsts = [int(random.integers(n - span + 1)) for n, span in zip(shape, spans, strict=True)]
        return [slice(first, first + span) for first, span in zip(firsts, spans, strict=True)], steps

    moves = [
        (key(lengths), key(lengths)) for lengths in ([int(random.integers(1, n)) for n in shape] for _ in range(3))
    ]
    order, shift = random.permutation(3).tolist(), int(random.integers(-40, 40))

    def fun(t, flat):
        def part(array, box, steps):
            return array[tuple(box)][tuple(slice(None, None, step) for step in steps)]

        du = -flat.reshape(shape)
        for target, source in moves:
            part(du, *target)[...] = part(du, *source) * np.cos(t)
        return np.roll(du.transpose(order), shift).ravel()

    against_scipy(fun, start(np.prod(shape)), (0, 0.3), compile=True)
