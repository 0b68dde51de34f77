"""Row operations as vector instructions: on rows this short, LLVM's own loops stay scalar.

Imported only with Numba. Arrays are C-contiguous, with a multiple of LANES columns.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES, WORD = 4, 64
_INDEX = ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _row(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> tuple[Any, Any]:
    """A pointer to a row's vectors, and how many there are."""
    view = context.make_array(kind)(context, builder, array)
    width = builder.extract_value(view.shape, 1)
    start = builder.gep(view.data, [builder.mul(index, width)])
    return builder.bitcast(start, _VECTOR.as_pointer()), builder.udiv(width, _INDEX(LANES))


@contextmanager
def _each(builder: Any, count: Any) -> Iterator[Any]:
    with cgutils.for_range(builder, count) as loop:
        yield loop.index


@intrinsic
def add_row(_: Any, out: Any, i: Any, s: Any, source: Any, k: Any) -> Any:
    """out[i] += s * source[k]"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target, count = _row(context, builder, out, args[0], args[1])
        origin, _ = _row(context, builder, source, args[3], args[4])
        factor = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            factor = builder.insert_element(factor, args[2], _INDEX(lane))
        with _each(builder, count) as j:
            at = builder.gep(target, [j])
            term = builder.load(builder.gep(origin, [j]), align=8)
            term = builder.fmul(factor, term, flags=["contract"])
            total = builder.fadd(builder.load(at, align=8), term, flags=["contract"])
            builder.store(total, at, align=8)

    return types.void(out, types.int64, types.float64, source, types.int64), generate


@intrinsic
def nonzero_bits(_: Any, matrix: Any, i: Any, first: Any) -> Any:
    """Bit k, of WORD, is set where matrix[i, first + k] is not zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        row, count = _row(context, builder, matrix, args[0], args[1])
        skipped, most = builder.udiv(args[2], _INDEX(LANES)), _INDEX(WORD // LANES)
        row, count = builder.gep(row, [skipped]), builder.sub(count, skipped)
        count = builder.select(builder.icmp_signed("<", count, most), count, most)
        bits = cgutils.alloca_once_value(builder, _INDEX(0))
        with _each(builder, count) as j:
            values = builder.load(builder.gep(row, [j]), align=8)
            found = builder.fcmp_unordered("!=", values, _VECTOR([0.0] * LANES))
            found = builder.zext(builder.bitcast(found, ir.IntType(LANES)), _INDEX)
            found = builder.shl(found, builder.mul(j, _INDEX(LANES)))
            builder.store(builder.or_(builder.load(bits), found), bits)
        return builder.load(bits)

    return types.int64(matrix, types.int64, types.int64), generate


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate
