"""A foot's landing (the paper's section IV-C)."""

from __future__ import annotations

from .dense import sandwich, set_identity
from .jit import kernel
from .small import (
    Array,
    Mat,
    Vec,
    add,
    add_block,
    add_diagonal,
    mat,
    mm,
    mmt,
    mv,
    put_block,
    put_vec,
    scale,
    skew,
    vec,
)
from .state import (
    HP,
    INVARIANT,
    PHI,
    POSITION,
    ROTATION,
    SPARE,
    XI_P,
    XI_R,
    foot_at,
    foot_point,
    heading_at,
    xi_foot,
    xi_heading,
)

FROM_BASE = -1


@kernel
def land(x: Array, P: Array, work: Array, foot: int, source: int, h: Vec, h_cov: Mat) -> None:
    """pᶜ ← pˢ + R h, from the stance foot `source` or FROM_BASE. The new point inherits ξ."""
    R, at = mat(x, ROTATION), xi_foot(foot)
    step = mv(R, h)
    start = vec(x, POSITION) if source == FROM_BASE else foot_point(x, source)
    put_vec(x, foot_at(foot), add(start, step))
    x[foot_at(foot) + 3] = 1.0

    F = work[PHI]
    set_identity(F)
    add_diagonal(F, at, at, -1.0)
    add_diagonal(F, at, XI_P if source == FROM_BASE else xi_foot(source), 1.0)
    if not x[INVARIANT]:
        put_block(F, at, XI_R, skew(scale(-1.0, step)))
    sandwich(P, F, P, len(P), work[HP], work[SPARE])
    add_block(P, at, at, mmt(mm(R, h_cov), R))


@kernel
def hold_heading(
    x: Array, P: Array, work: Array, foot: int, heading: float, normal: Vec, variance: float
) -> None:
    """Start a foot's heading from the base's, whose error about the normal it inherits."""
    F, at = work[PHI], xi_heading(x, foot)
    x[heading_at(foot)], x[heading_at(foot) + 1] = heading, 1.0
    set_identity(F)
    F[at, at] = 0.0
    put_vec(F[at], XI_R, normal)
    sandwich(P, F, P, len(P), work[HP], work[SPARE])
    P[at, at] += variance
