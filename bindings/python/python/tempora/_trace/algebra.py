"""Products of arrays, and small linear systems."""

import string
from typing import Any

import numpy as np

from . import sparse
from .elementwise import conjugate, squared_modulus
from .reductions import total
from .refusal import refuse
from .registry import implements
from .shapes import at_least, gather, moveaxis, numbered, ravel, reshape, transpose
from .values import Value, is_symbolic, operand, shape_of, unwrap

SPARSE_FROM = 400
"""Known matrices with more entries are looked at for zeros."""

MOST_SOLVED = 30
MOST_EXPANDED = 3


@implements("matmul")
def matmul(a: Value, b: Value) -> Value:
    if isinstance(b, sparse.Sparse):
        return NotImplemented
    a, b = operand(a), operand(b)
    if a.shape[-1] != b.shape[max(b.ndim - 2, 0)]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} do not match")
    if a.ndim == 2 and b.ndim <= 2 and a.size > SPARSE_FROM and not is_symbolic(a):
        known = unwrap(a)
        if 4 * np.count_nonzero(known) < a.size:
            rows, columns = known.nonzero()
            return sparse.multiply(rows, columns, known[rows, columns], a.shape, b)
    if b.ndim == 1:
        return total(a * b, None if a.ndim == 1 else -1)
    if a.ndim <= 2 and b.ndim == 2 and is_symbolic(a) and not is_symbolic(b):
        return transpose(matmul(transpose(b), transpose(a)))
    columns = moveaxis(b, -2, -1)
    return total(a * columns if a.ndim == 1 else a[..., None, :] * columns[..., None, :, :], -1)


@implements("dot")
def dot(a: Value, b: Value) -> Value:
    a, b = operand(a), operand(b)
    if not (shape_of(a) and shape_of(b)):
        return a * b
    return matmul(a, b) if b.ndim <= 2 else contract(a, b, ([-1], [-2]))


@implements("outer")
def _outer(a: Value, b: Value) -> Value:
    return ravel(at_least(operand(a), 1))[:, None] * ravel(operand(b))


implements("vdot")(lambda a, b: total(conjugate(ravel(operand(a))) * ravel(operand(b))))
implements("inner")(lambda a, b: contract(a, b, ([-1], [-1])))
implements("trace")(lambda a: total(gather(a, np.diagonal(numbered(operand(a)))), -1))
implements("bincount")(lambda x, weights, minlength=0: sparse.scatter(x, weights, max(minlength, int(np.max(x)) + 1)))


@implements("kron")
def _kron(a: Value, b: Value) -> Value:
    a, b = operand(a), operand(b)
    ndim = max(a.ndim, b.ndim)
    a, b = at_least(a, ndim), at_least(b, ndim)
    spread = a[(slice(None), None) * ndim] * b[(None, slice(None)) * ndim]
    return reshape(spread, [left * right for left, right in zip(a.shape, b.shape, strict=True)])


@implements("cross")
def _cross(a: Value, b: Value) -> Value:
    a, b = moveaxis(operand(a), -1, 0), moveaxis(operand(b), -1, 0)
    if len(a) == len(b) == 2:
        return a[0] * b[1] - a[1] * b[0]
    (ax, ay, az), (bx, by, bz) = a, b
    return moveaxis(operand([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx]), 0, -1)


@implements("einsum")
def _einsum(subscripts: str, *operands: Value, optimize: Any = False) -> Value:
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    labels = inputs.split(",")
    if "." in subscripts or any(len(set(each)) < len(each) for each in labels):
        refuse("`einsum` with `...` or a repeated index is not traced")
    if not arrow:
        output = "".join(sorted(letter for letter in set(inputs) - {","} if inputs.count(letter) == 1))
    summed = sorted(set(inputs) - {",", *output})
    order, result = [*output, *summed], 1.0
    for letters, array in zip(labels, map(operand, operands), strict=True):
        if letters:
            array = transpose(array, [letters.index(letter) for letter in order if letter in letters])
            array = array[tuple(slice(None) if letter in letters else None for letter in order)]
        result = result * array
    return total(result, range(len(output), len(order)))


def contract(a: Value, b: Value, axes: Any = 2) -> Value:
    a, b = operand(a), operand(b)
    mine, theirs = (range(-axes, 0), range(axes)) if isinstance(axes, int) else map(np.atleast_1d, axes)
    left, right = string.ascii_uppercase[: a.ndim], list(string.ascii_lowercase[: b.ndim])
    for i, j in zip(mine, theirs, strict=True):
        right[j] = left[i]
    return _einsum(f"{left},{''.join(right)}", a, b)


implements("tensordot")(contract)


def _rows(a: Value) -> list[list[Value]]:
    a = operand(a)
    if a.ndim != 2 or a.shape[0] != a.shape[1] or len(a) > MOST_SOLVED:
        refuse(f"a system with the state in its matrix is traced only if it is square, with up to {MOST_SOLVED} rows")
    return [list(row) for row in a]


def _cofactor(rows: list[list[Value]], i: int, j: int) -> Value:
    minor = _expand([row[:j] + row[j + 1 :] for row in rows[:i] + rows[i + 1 :]])
    return -minor if (i + j) % 2 else minor


def _expand(rows: list[list[Value]]) -> Value:
    if len(rows) < 2:
        return rows[0][0] if rows else 1.0
    return sum(entry * _cofactor(rows, 0, j) for j, entry in enumerate(rows[0]))


@implements("det scipy.det")
def _determinant(a: Value) -> Value:
    if len(a) > MOST_EXPANDED + 1:
        refuse(f"a determinant with over {MOST_EXPANDED + 1} rows is not traced")
    return _expand(_rows(a))


@implements("solve scipy.solve")
def _solve(a: Value, b: Value, **hints: Any) -> Value:
    """No pivot can be chosen ahead, so a system is solved by methods that need none."""
    if hints.keys() - {"assume_a", "check_finite"}:
        refuse("these options of `solve` are not traced")
    if not is_symbolic(a):
        return matmul(np.linalg.inv(unwrap(a)), b)
    rows, b = _rows(a), operand(b)
    n = len(rows)
    if b.shape[0] != n or b.ndim > 2:
        raise ValueError(f"a matrix of {n} rows cannot be solved for an array of shape {b.shape}")
    if n <= MOST_EXPANDED:
        determinant, sides = _expand(rows), list(b)
        return operand([sum(_cofactor(rows, i, j) * sides[i] for i in range(n)) / determinant for j in range(n)])
    return _by_orthogonalising(list(transpose(operand(a))), b)


def _by_orthogonalising(columns: list[Value], b: Value) -> Value:
    """Modified Gram-Schmidt with the right side as a further column, which is backward stable (Björck, 1967)."""
    shares: list[list[Value]] = []
    unknowns: list[Value] = []
    for k in range(len(columns)):
        column = columns[k]
        dual = conjugate(column) / total(squared_modulus(column))
        shares.append([total(dual * later) for later in columns[k + 1 :]])
        columns[k + 1 :] = [later - share * column for later, share in zip(columns[k + 1 :], shares[k], strict=True)]
        unknowns.append(matmul(dual, b))
        b = b - (column if b.ndim == 1 else column[:, None]) * unknowns[k]
    for k in reversed(range(len(columns))):
        unknowns[k] = unknowns[k] - sum(share * x for share, x in zip(shares[k], unknowns[k + 1 :], strict=True))
    return operand(unknowns)


implements("inv scipy.inv")(lambda a: _solve(a, np.eye(len(a))))


@implements("polyval")
def polynomial(p: Value, x: Value) -> Value:
    """With the highest power first."""
    x, result = operand(x), 0.0
    for coefficient in p:
        result = result * x + coefficient
    return result
