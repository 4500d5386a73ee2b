"""A user's Jacobian and its sparsity, in any of SciPy's forms, as the entries that tempora takes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._errors import warn
from ._options import numbers
from ._problem import Callee, Derivatives, Problem
from ._types import Floats

SPARSE_FROM = 50

Entries = tuple[np.ndarray[Any, Any], np.ndarray[Any, Any], np.ndarray[Any, Any]]
"""Rows, columns and values."""


def _read(matrix: Any, name: str, size: int, derivatives: Derivatives, wrong_shape: type[Exception]) -> Any:
    """A square array or the `Entries`. None for a band that `odeint` cannot unpack, which SciPy may never ask for."""
    if hasattr(matrix, "tocoo") and matrix.shape == (size, size):
        matrix = matrix.tocoo()
        return matrix.row, matrix.col, matrix.data
    array = matrix if hasattr(matrix, "tocoo") else np.atleast_2d(numbers(matrix, f"the value of {name}"))
    array = array.T if derivatives.is_transposed else array
    below, above = derivatives.band or (0, 0)
    if derivatives.band and array.ndim == 2 and array.shape[1] == size and array.shape[0] > below + above:
        diagonals, columns = np.indices((below + above + 1, size)).reshape(2, -1)
        rows = columns + diagonals - above
        is_inside = (rows >= 0) & (rows < size)
        return rows[is_inside], columns[is_inside], array[diagonals, columns][is_inside]
    if wrong_shape is RuntimeError and not derivatives.band and array.ndim == 2 and len(array) < size == array.shape[1]:
        warn(f"`{name}` is not used: it gives a packed band, and `ml` and `mu` are not set")
        return None
    if derivatives.band or array.shape != (size, size):
        wanted = (below + above + 1 if derivatives.band else size, size)
        raise wrong_shape(f"`{name}` is expected to have shape {wanted}, but actually has {array.shape}.")
    return array


def _entries(matrix: Any, is_complex: bool) -> Entries:
    rows, columns, values = matrix if isinstance(matrix, tuple) else (*matrix.nonzero(), matrix[matrix.nonzero()])
    if not is_complex:
        return rows, columns, values.real
    blocks = [(0, 0, values.real), (0, 1, -values.imag), (1, 0, values.imag), (1, 1, values.real)]
    rows, columns, values = zip(*((2 * rows + i, 2 * columns + j, part) for i, j, part in blocks), strict=True)
    return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)


def first_jacobian(problem: Problem, derivatives: Derivatives) -> Any:
    """Raises if it is faulty."""
    given, name, wrong_shape = derivatives.jacobian, "jac", ValueError
    if isinstance(given, Callee):
        leading = {"t": problem.t0, "y": problem.y0.copy().view(complex if problem.is_complex else float)}
        matrix = given.function(*(leading[letter] for letter in given.signature), *problem.args)
        return _read(matrix, given.name, problem.size, derivatives, given.wrong_shape)
    return _read(given, name, problem.size, derivatives, wrong_shape)


def _pattern(problem: Problem, derivatives: Derivatives, first: Any) -> np.ndarray[Any, Any] | None:
    """The places of the entries, counted down the columns and in that order."""
    size, total = problem.size, len(problem.y0)
    if derivatives.sparsity is not None:
        first = _read(derivatives.sparsity, "jac_sparsity", size, Derivatives(None), ValueError)
    elif derivatives.band is not None:
        first = _read(
            np.ones((sum(derivatives.band) + 1, size)), "", size, Derivatives(None, None, derivatives.band), ValueError
        )
    elif not isinstance(first, tuple) or size < SPARSE_FROM:
        return None
    rows, columns, _ = _entries(first, problem.is_complex)
    return np.union1d(columns.astype(np.intp) * total + rows, np.arange(total) * (total + 1))


def jacobian_entries(problem: Problem, derivatives: Derivatives) -> tuple[Callee | None, Callable[[Any], Floats], Any]:
    """The function, the conversion of its results, and the rows and columns of the pattern if there is one.

    An entry outside the pattern is left out, which can only slow the iteration. Gradients do without the function.
    """
    given, total = None if problem.variables else derivatives.jacobian, len(problem.y0)
    first = None if given is None else first_jacobian(problem, derivatives)
    given, pattern = None if first is None else given, _pattern(problem, derivatives, first)
    callee = given if given is None or isinstance(given, Callee) else Callee(lambda *_: given, "jac", "ty", True)

    def convert(matrix: Any) -> Floats:
        assert callee is not None
        matrix = _read(matrix, callee.name, problem.size, derivatives, callee.wrong_shape)
        if pattern is None and not (isinstance(matrix, tuple) or problem.is_complex):
            return np.asarray(matrix.real.ravel("F"))
        rows, columns, values = _entries(matrix, problem.is_complex)
        places = columns.astype(np.intp) * total + rows
        if pattern is None:
            return np.bincount(places, values, total * total).astype(float)
        slots = np.searchsorted(pattern, places)
        return np.bincount(slots, np.where(pattern[slots] == places, values, 0), len(pattern)).astype(float)

    return callee, convert, None if pattern is None else (pattern % total, pattern // total)
