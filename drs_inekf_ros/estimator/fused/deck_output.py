"""The two odometries on a surface that moves: the state, and that put on the surface's pose."""

from __future__ import annotations

from ...filters.jit import kernel
from ...filters.small import (
    EYE,
    UP,
    ZERO,
    Mat,
    add_block,
    add_diagonal,
    cross,
    put_block,
    put_vec,
    skew,
)
from ...filters.state import XI
from ..kernel import output
from ..kernel.model import Model
from ..kernel.output import ROW, Base
from . import deck
from .run import FusedRun

_UNSEEN_ACCELERATION, _UNSEEN_TURN = 1.0, 0.05  # m/s² and rad/s, while its sensor is silent


@kernel
def _on_surface(run: FusedRun, base: Base) -> None:
    J, rate, to_base = run.work.H, run.deck.rate, base.R.T
    carried = cross(rate.value, base.p)
    output.begin_jacobian(run, base, EYE, carried, rate.value)
    v_by_place = to_base @ skew(-rate.value)
    put_block(J, ROW.linear, XI.p, v_by_place)
    add_block(J, ROW.linear, XI.R, v_by_place @ output.position_by_turn(run, base))
    put_block(J, ROW.linear, rate.xi, to_base @ skew(base.p))
    put_block(J, ROW.angular, rate.xi, -to_base)
    output.project(run, base)
    linear, angular = to_base @ (base.v - carried), to_base @ (base.w - rate.value)
    output.put_odometry(run, output.ON_SURFACE, base.R, base.p, linear, angular)


@kernel
def _in_world(run: FusedRun, base: Base, world_R: Mat) -> None:
    J, up, velocity, to_base = run.work.H, run.deck.up, run.deck.velocity, base.R.T
    output.begin_jacobian(run, base, world_R, -velocity.value, ZERO)
    turn_by_up, arm = world_R @ skew(-up.value), world_R @ base.p
    put_block(J, ROW.turn, up.xi, turn_by_up)
    put_block(J, ROW.position, up.xi, skew(-arm) @ turn_by_up)
    put_block(J, ROW.linear, velocity.xi, to_base)
    output.project(run, base)
    # The surface's heading and position are its sensor's word, and no part of the state.
    age = run.surface_age
    heading = UP * (run.settings.noise.surface_orientation + _UNSEEN_TURN * age)
    output.add_noise(run, ROW.position, cross(heading, arm), heading)
    add_diagonal(run.work.S, ROW.position, ROW.position, (_UNSEEN_ACCELERATION * age**2 / 2) ** 2)

    v, p = base.v + velocity.value, run.deck.world_p + arm
    output.put_odometry(run, output.IN_WORLD, world_R @ base.R, p, to_base @ v, to_base @ base.w)
    put_vec(run.out, output.WORLD_VELOCITY, world_R @ v)


@kernel
def _report(run: FusedRun) -> None:
    base, world_R, surface = output.base_motion(run), deck.attitude(run), run.deck
    _in_world(run, base, world_R)
    if run.with_surface:
        _on_surface(run, base)
    output.put_pose(run.out, output.SURFACE_POSE, world_R, surface.world_p)
    for foot in run.feet:
        carried = surface.velocity.value + cross(surface.rate.value, foot.point)
        foot.world_velocity = world_R @ (carried + run.belt)


DECK_OUTPUT = Model(report=_report)
