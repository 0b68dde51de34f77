"""3-vectors and 3×3 matrices as tuples: registers when compiled, quicker than NumPy when not."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import NDArray

from .jit import compiled_form_of, kernel

Array = NDArray[Any]  # of float64
Vec = tuple[float, float, float]
Mat = tuple[Vec, Vec, Vec]  # rows

ZERO: Vec = (0.0, 0.0, 0.0)
UP: Vec = (0.0, 0.0, 1.0)
EYE: Mat = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def as_vec(values: Any) -> Vec:
    return (float(values[0]), float(values[1]), float(values[2]))


def as_mat(rows: Any) -> Mat:
    return (as_vec(rows[0]), as_vec(rows[1]), as_vec(rows[2]))


@kernel
def add(a: Vec, b: Vec) -> Vec:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


@kernel
def sub(a: Vec, b: Vec) -> Vec:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@kernel
def scale(s: float, a: Vec) -> Vec:
    return (s * a[0], s * a[1], s * a[2])


@kernel
def plus(a: Vec, s: float, b: Vec) -> Vec:
    """a + s b"""
    return (a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2])


@kernel
def mix(a: Vec, b: Vec, share_of_b: float) -> Vec:
    return plus(a, share_of_b, sub(b, a))


@kernel
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def norm(a: Vec) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@kernel
def cross(a: Vec, b: Vec) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@kernel
def skew(a: Vec) -> Mat:
    return ((0.0, -a[2], a[1]), (a[2], 0.0, -a[0]), (-a[1], a[0], 0.0))


@kernel
def diagonal(s: float) -> Mat:
    return ((s, 0.0, 0.0), (0.0, s, 0.0), (0.0, 0.0, s))


@kernel
def transpose(A: Mat) -> Mat:
    a, b, c = A
    return ((a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2]))


@kernel
def mv(A: Mat, v: Vec) -> Vec:
    """A v"""
    a, b, c = A
    x, y, z = v
    return (
        a[0] * x + a[1] * y + a[2] * z,
        b[0] * x + b[1] * y + b[2] * z,
        c[0] * x + c[1] * y + c[2] * z,
    )


@kernel
def mtv(A: Mat, v: Vec) -> Vec:
    """Aᵀ v"""
    a, b, c = A
    x, y, z = v
    return (
        a[0] * x + b[0] * y + c[0] * z,
        a[1] * x + b[1] * y + c[1] * z,
        a[2] * x + b[2] * y + c[2] * z,
    )


@kernel
def mm(A: Mat, B: Mat) -> Mat:
    """A B"""
    (a, b, c), (d, e, f), (g, h, i) = A
    (r, s, t), (u, v, w), (x, y, z) = B
    return (
        (a * r + b * u + c * x, a * s + b * v + c * y, a * t + b * w + c * z),
        (d * r + e * u + f * x, d * s + e * v + f * y, d * t + e * w + f * z),
        (g * r + h * u + i * x, g * s + h * v + i * y, g * t + h * w + i * z),
    )


@kernel
def mmt(A: Mat, B: Mat) -> Mat:
    """A Bᵀ"""
    return (mv(B, A[0]), mv(B, A[1]), mv(B, A[2]))


@kernel
def madd(A: Mat, B: Mat) -> Mat:
    return (add(A[0], B[0]), add(A[1], B[1]), add(A[2], B[2]))


@kernel
def mscale(s: float, A: Mat) -> Mat:
    (a, b, c), (d, e, f), (g, h, i) = A
    return ((s * a, s * b, s * c), (s * d, s * e, s * f), (s * g, s * h, s * i))


# Moving tuples in and out of arrays. tolist() keeps slow NumPy scalars out of the plain path.


def vec(a: Array, at: int) -> Vec:
    x, y, z = a[at : at + 3].tolist()
    return (x, y, z)


@compiled_form_of(vec)
def _vec(a: Any, at: int) -> Vec:
    return (a[at], a[at + 1], a[at + 2])


def number(a: Array, at: int) -> float:
    return a.item(at)


@compiled_form_of(number)
def _number(a: Any, at: int) -> float:
    return a[at]


def mat(a: Array, at: int) -> Mat:
    xx, xy, xz, yx, yy, yz, zx, zy, zz = a[at : at + 9].tolist()
    return ((xx, xy, xz), (yx, yy, yz), (zx, zy, zz))


@compiled_form_of(mat)
def _mat(a: Any, at: int) -> Mat:
    return (vec(a, at), vec(a, at + 3), vec(a, at + 6))


def block(A: Array, row: int, column: int) -> Mat:
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = A[row : row + 3, column : column + 3].tolist()
    return ((xx, xy, xz), (yx, yy, yz), (zx, zy, zz))


@compiled_form_of(block)
def _block(A: Any, row: int, column: int) -> Mat:
    return (vec(A[row], column), vec(A[row + 1], column), vec(A[row + 2], column))


@kernel
def put_vec(a: Array, at: int, v: Vec) -> None:
    a[at], a[at + 1], a[at + 2] = v


@kernel
def put_mat(a: Array, at: int, M: Mat) -> None:
    put_vec(a, at, M[0])
    put_vec(a, at + 3, M[1])
    put_vec(a, at + 6, M[2])


@kernel
def put_block(A: Array, row: int, column: int, M: Mat) -> None:
    A[row, column], A[row, column + 1], A[row, column + 2] = M[0]
    A[row + 1, column], A[row + 1, column + 1], A[row + 1, column + 2] = M[1]
    A[row + 2, column], A[row + 2, column + 1], A[row + 2, column + 2] = M[2]


@kernel
def add_block(A: Array, row: int, column: int, M: Mat) -> None:
    put_block(A, row, column, madd(block(A, row, column), M))


@kernel
def add_diagonal(A: Array, row: int, column: int, s: float) -> None:
    A[row, column] += s
    A[row + 1, column + 1] += s
    A[row + 2, column + 2] += s
