"""Level ground at rest: the surface's frame is the world's."""

from __future__ import annotations

from ...filters import dense
from ...filters.jit import kernel
from ...filters.small import EYE, UP, ZERO, put_vec
from ..kernel import output
from ..kernel.model import FirstState, Model
from ..kernel.output import IN_WORLD, ODOMETRY_SIZE, ON_SURFACE
from .run import FusedRun


def _begin(run: FusedRun, _: FirstState) -> None:
    deck = run.deck
    deck.up.value, deck.world_R, deck.is_sensed = UP, EYE, True
    deck.gravity = deck.sure_gravity = UP * -run.settings.gravity


@kernel
def _report(run: FusedRun) -> None:
    base, out = output.base_motion(run), run.out
    output.put_unmoving(run, base, IN_WORLD)
    if run.with_surface:
        dense.copy(out[ON_SURFACE:][:ODOMETRY_SIZE], out[IN_WORLD:][:ODOMETRY_SIZE])
    output.put_pose(out, output.SURFACE_POSE, EYE, ZERO)
    put_vec(out, output.WORLD_VELOCITY, base.v)


STILL_GROUND = Model(begin=_begin, report=_report)
