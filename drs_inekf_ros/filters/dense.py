"""Matrix primitives that write in place. Each is a line of NumPy, with loops for compiled code.

The loops skip zeros of the left factor, which is how the block structure of Φ and H pays off.
Matrices come from `padded_zeros`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .jit import COMPILED, compiled_form_of, kernel
from .small import Array

if COMPILED:
    from .simd import add_row, lowest_bit, nonzero_bits


def padded_zeros(count: int, size: int) -> Array:
    """`count` square matrices, widened to whole vectors and aligned to cache lines."""
    size += -size % 4
    raw = np.zeros(count * size * size + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + count * size * size].reshape(count, size, size)


def clear(A: Array, rows: int) -> None:
    A[:rows] = 0.0


@compiled_form_of(clear)
def _clear(A: Any, rows: int) -> None:
    flat = A.flat
    for i in range(rows * A.shape[1]):
        flat[i] = 0.0


def set_identity(A: Array) -> None:
    A.fill(0.0)
    A.flat[:: len(A) + 1] = 1.0


@compiled_form_of(set_identity)
def _set_identity(A: Any) -> None:
    clear(A, len(A))
    for i in range(len(A)):
        A[i, i] = 1.0


def copy(out: Array, A: Array) -> None:
    out[...] = A


@compiled_form_of(copy)
def _copy(out: Any, A: Any) -> None:
    target, source = out.flat, A.flat
    for i in range(A.size):
        target[i] = source[i]


def all_finite(A: Array) -> bool:
    return bool(np.isfinite(A).all())


@compiled_form_of(all_finite)
def _all_finite(A: Any) -> bool:
    finite = True
    for value in A.flat:
        finite &= abs(value) < math.inf
    return finite


def multiply(out: Array, A: Array, B: Array, rows: int) -> None:
    np.dot(A[:rows], B, out=out[:rows])


@compiled_form_of(multiply)
def _multiply(out: Any, A: Any, B: Any, rows: int) -> None:
    clear(out, rows)
    for i in range(rows):
        bits = nonzero_bits(A, i)
        while bits:
            k = lowest_bit(bits)
            bits &= bits - 1
            add_row(out, i, A[i, k], B, k)


def transpose_rows(out: Array, A: Array, rows: int) -> None:
    out[:, :rows] = A[:rows].T
    out[:, rows:] = 0.0


@compiled_form_of(transpose_rows)
def _transpose_rows(out: Any, A: Any, rows: int) -> None:
    if rows < len(out):
        clear(out, len(out))
    for i in range(rows):
        for j in range(len(out)):
            out[j, i] = A[i, j]


def symmetrise(A: Array) -> None:
    A[...] = 0.5 * (A + A.T)


@compiled_form_of(symmetrise)
def _symmetrise(A: Any) -> None:
    for i in range(len(A)):
        for j in range(i):
            A[i, j] = A[j, i] = 0.5 * (A[i, j] + A[j, i])


@kernel
def sandwich(out: Array, A: Array, P: Array, rows: int, AP: Array, spare: Array) -> None:
    """out = A P Aᵀ for a symmetric P and the first rows of A, by way of AP. `out` may be P."""
    multiply(AP, A, P, rows)
    transpose_rows(spare, AP, rows)
    multiply(out, A, spare, rows)


def add_gram(P: Array, s: float, W: Array, rows: int) -> None:
    P += np.dot(W[:rows].T, s * W[:rows])


@compiled_form_of(add_gram)
def _add_gram(P: Any, s: float, W: Any, rows: int) -> None:
    for k in range(rows):
        bits = nonzero_bits(W, k)
        while bits:
            i = lowest_bit(bits)
            bits &= bits - 1
            add_row(P, i, s * W[k, i], W, k)


def add_vector_product(y: Array, s: float, A: Array, x: Array, rows: int) -> None:
    y[:rows] += s * np.dot(A[:rows], x)


@compiled_form_of(add_vector_product)
def _add_vector_product(y: Any, s: float, A: Any, x: Any, rows: int) -> None:
    for i in range(rows):
        bits = nonzero_bits(A, i)
        while bits:
            k = lowest_bit(bits)
            bits &= bits - 1
            y[i] += s * A[i, k] * x[k]


def add_rows(y: Array, x: Array, A: Array, rows: int) -> None:
    y += np.dot(x[:rows], A[:rows])


@compiled_form_of(add_rows)
def _add_rows(y: Any, x: Any, A: Any, rows: int) -> None:
    for i in range(rows):
        for k in range(len(y)):
            y[k] += x[i] * A[i, k]


def whiten(S: Array, N: Array, W: Array, r: Array, rows: int) -> bool:
    """With L Lᵀ = S + N, turn W into L⁻¹W and r into L⁻¹r. False if there is no such L."""
    if rows == 1 and (variance := S.item(0) + N.item(0)) > 0.0:
        W[0] /= math.sqrt(variance)
        r[0] /= math.sqrt(variance)
        return True
    try:
        inverse = np.linalg.inv(np.linalg.cholesky(S[:rows, :rows] + N[:rows, :rows]))
    except np.linalg.LinAlgError:
        return False
    W[:rows] = np.dot(inverse, W[:rows])
    r[:rows] = np.dot(inverse, r[:rows])
    return True


@compiled_form_of(whiten)
def _whiten(S: Any, N: Any, W: Any, r: Any, rows: int) -> bool:
    for i in range(rows):
        for j in range(i + 1):
            rest = S[i, j] + N[i, j]
            for k in range(j):
                rest -= S[i, k] * S[j, k]
            if j < i:
                S[i, j] = rest * S[j, j]
                add_row(W, i, -S[i, j], W, j)
                r[i] -= S[i, j] * r[j]
            elif rest > 0.0:
                S[i, i] = 1.0 / math.sqrt(rest)
            else:
                return False
        inverse = S[i, i]
        r[i] *= inverse
        for k in range(W.shape[1]):
            W[i, k] *= inverse
    return True


def forget(P: Array, at: int, count: int) -> None:
    P[at : at + count] = 0.0
    P[:, at : at + count] = 0.0


@compiled_form_of(forget)
def _forget(P: Any, at: int, count: int) -> None:
    for i in range(at, at + count):
        for j in range(len(P)):
            P[i, j] = P[j, i] = 0.0


def copy_symmetric(flat: Array, at: int, A: Array, first: int, size: int) -> None:
    part = A[first : first + size, first : first + size]
    flat[at : at + size * size] = (0.5 * (part + part.T)).ravel()


@compiled_form_of(copy_symmetric)
def _copy_symmetric(flat: Any, at: int, A: Any, first: int, size: int) -> None:
    for i in range(size):
        for j in range(size):
            flat[at + size * i + j] = 0.5 * (A[first + i, first + j] + A[first + j, first + i])
