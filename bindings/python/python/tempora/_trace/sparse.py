"""Products with known matrices that are mostly zero."""

from typing import Any

import numpy as np

from .._native import full
from .reductions import total
from .refusal import refuse
from .shapes import gather, numbered, transpose
from .values import StandIn, Value, empty, is_symbolic, operand, shape_of, unwrap, wrap_array

MOST_DIAGONALS = 27
MOST_PADDING = 20
"""The most entries that rows of equal length may have, for each of the matrix's own."""

Indices = np.ndarray[Any, np.dtype[np.intp]]


def multiply(rows: Indices, columns: Indices, values: np.ndarray[Any, Any], shape: tuple[int, int], x: Value) -> Value:
    """A matrix, given by its entries in order of row, times a vector or a matrix. Repeated entries add up."""
    if x.shape[0] != shape[1]:
        raise ValueError(f"a matrix of shape {shape} cannot multiply one of shape {x.shape}")
    offsets, spread = columns - rows, (1,) * (x.ndim - 1)
    diagonals = np.flatnonzero(np.bincount(offsets + shape[0])) - shape[0]
    values = values.astype(np.result_type(values, float), copy=False)
    if len(diagonals) <= MOST_DIAGONALS:
        result = empty((shape[0], *x.shape[1:]), [x, operand(values[:1])])
        for offset in diagonals.tolist():
            first, last, is_on = max(-offset, 0), min(shape[0], shape[1] - offset), offsets == offset
            weights = np.zeros(last - first, values.dtype)
            np.add.at(weights, rows[is_on] - first, values[is_on])
            result[first:last] += operand(weights.reshape(-1, *spread)) * x[first + offset : last + offset]
        return result
    slots = np.arange(len(rows)) - np.searchsorted(rows, rows)
    padded = (shape[0], int(slots.max()) + 1)
    if padded[0] * padded[1] > MOST_PADDING * len(rows):
        refuse("it multiplies by a sparse matrix whose rows differ too much in length")
    places, weights = (
        np.repeat(np.arange(shape[0]) % shape[1], padded[1]).reshape(padded),
        np.zeros(padded, values.dtype),
    )
    places[rows, slots], weights[rows, slots] = columns, values
    return total(operand(weights.reshape(*padded, *spread)) * gather(x, numbered(x)[places]), 1)


def scatter(places: Any, values: Value, length: int) -> Value:
    """Adds up the values, or their rows, by their places."""
    places = np.arange(length)[np.asarray(places)]
    order, values = np.argsort(places, kind="stable"), operand(values)
    values = values if shape_of(values) else full(places.shape, values)
    return multiply(places[order], order, np.ones(len(order)), (length, len(order)), values)


class Sparse(StandIn):
    """A sum of SciPy's sparse matrices, each times a number."""

    __slots__ = ("_terms", "shape")
    __array_ufunc__ = None

    def __init__(self, *terms: tuple[Value, Any]) -> None:
        self._terms, self.shape = terms, terms[0][1].shape

    @property
    def __real__(self) -> Any:
        return self._terms[0][1]

    @property
    def T(self) -> "Sparse":
        return Sparse(*((factor, matrix.T) for factor, matrix in self._terms))

    def toarray(self) -> Value:
        return sum(factor * wrap_array(matrix.toarray(), False) for factor, matrix in self._terms)

    def dot(self, x: Value) -> Value:
        if isinstance(x, Sparse):
            return Sparse(*((a * b, left @ right) for a, left in self._terms for b, right in x._terms))
        return sum(factor * _times(matrix, x) for factor, matrix in self._terms)

    __matmul__ = dot

    def __rmatmul__(self, x: Value) -> Value:
        return transpose(self.T @ transpose(x))

    def __mul__(self, x: Value) -> Value:
        if not shape_of(x) and not isinstance(x, (list, tuple)):
            return Sparse(*((factor * x, matrix) for factor, matrix in self._terms))
        if not type(self.__real__).__name__.endswith("_matrix"):
            refuse("it multiplies a sparse array element by element")
        return self @ x

    def __rmul__(self, x: Value) -> Value:
        return NotImplemented if shape_of(x) else self * x

    def __truediv__(self, x: Value) -> Value:
        return self.__rmul__(1 / x)

    def __neg__(self) -> Value:
        return self * -1

    def __add__(self, other: Value) -> Value:
        return Sparse(*self._terms, *other._terms) if isinstance(other, Sparse) else NotImplemented

    def __sub__(self, other: Value) -> Value:
        return self + -other


def _times(matrix: Any, x: Value) -> Value:
    if not is_symbolic(x):
        return wrap_array(matrix @ unwrap(x), False)
    matrix = matrix.tocsr()
    rows = np.repeat(np.arange(matrix.shape[0]), matrix.indptr[1:] - matrix.indptr[:-1])
    return multiply(rows, matrix.indices[: len(rows)], matrix.data[: len(rows)], matrix.shape, operand(x))
