"""A sensor that gives the surface's pose and twist.

Its tilt, its rate of turn and its velocity are measurements. Its position and its heading only
place the result in the world, so an error or a jump in them cannot move the robot on the surface.
"""

from __future__ import annotations

from ...filters import lie, update
from ...filters.jit import kernel
from ...filters.small import EYE, Array, add_diagonal, cross, number, put_block, put_vec, skew
from ...filters.state import Claims
from ...filters.structs import read
from ..kernel.model import FirstState, Model
from ..kernel.streams import Motion, count_until
from . import deck_error
from .run import FusedRun

_UP, _RATE, _VELOCITY, _ROWS = 0, 3, 6, 9
_FIRST_VELOCITY = 1.0  # m/s


@kernel
def fill(run: FusedRun, seen: Motion, age: float) -> None:
    """The rows of a report that is `age` old. The sensor's axes are off by its error of tilt."""
    deck, work, noise = run.deck, run.work, run.settings.noise
    w, a = deck.rate.value, deck.acceleration.value
    up = deck.up.value + cross(w, deck.up.value) * age
    v = deck.velocity.value - (a - cross(w, deck.velocity.value)) * age
    to_sensor = lie.exp(-run.deck_error.tilt.value)
    update.begin(run, _ROWS)
    for row, state, expected, reported, variance in (
        (_UP, deck.up, up, seen.R.z, noise.surface_orientation**2),
        (_RATE, deck.rate, w, seen.R.T @ seen.w, noise.surface_angular_velocity**2),
        (_VELOCITY, deck.velocity, v, seen.R.T @ seen.v, noise.surface_velocity**2),
    ):
        put_vec(work.z, row, reported - to_sensor @ expected)
        put_block(work.H, row, state.xi, to_sensor)
        add_diagonal(work.N, row, row, variance + 1e-12)
        deck_error.add_tilt_columns(run, row, to_sensor @ expected)
    add_diagonal(work.H, _VELOCITY, deck.acceleration.xi, -age)
    add_diagonal(work.N, _RATE, _RATE, noise.deck_turning**2 * age)
    deck_error.add_rate_columns(run, _RATE)


@kernel
def _use(run: FusedRun, row: Array) -> None:
    deck, seen, age = run.deck, read(Motion, row, 1), run.tick.t - number(row, 0)
    fill(run, seen, age)
    if not update.weigh(run, _ROWS):
        run.broken = True
        return
    if deck_error.has_jumped(run, _UP):
        update.weigh(run, _ROWS)
    update.accept(run, _ROWS)
    update.retract(run)
    deck.world_R = seen.R @ lie.exp(-run.deck_error.tilt.value) @ lie.exp(deck.rate.value * age)
    deck.sensor_period = min(number(row, 0) - deck.heard_at, 1.0)
    deck.world_p, deck.heard_at = seen.p + seen.v * age, number(row, 0)


def _states(run: FusedRun) -> Claims:
    return [(run.deck.velocity, 3)]


def _begin(run: FusedRun, first: FirstState) -> None:
    deck, rows, t = run.deck, run.streams.surface, run.tick.t
    deck.velocity.value, deck.is_sensed = first.surface.R.T @ first.surface.v, True
    add_diagonal(run.P, deck.velocity.xi, deck.velocity.xi, _FIRST_VELOCITY**2)
    fill(run, first.surface, 0.0)
    update.correct(run, _ROWS)
    deck.heard_at = min(number(rows[max(count_until(rows, t) - 1, 0)], 0), t)


@kernel
def _couple(run: FusedRun) -> None:
    """v̇ˢ = a − ω × vˢ"""
    deck, Phi, dt = run.deck, run.work.Phi, run.tick.dt
    v, half = deck.velocity, lie.exp(deck.rate.value * (-dt / 2))
    deck.world_p += deck.world_R @ (v.value + deck.acceleration.value * (dt / 2)) * dt
    v.value = half @ (half @ v.value + deck.acceleration.value * dt)
    put_block(Phi, v.xi, v.xi, half @ half)
    put_block(Phi, v.xi, deck.rate.xi, skew(v.value) * dt)
    put_block(Phi, v.xi, deck.acceleration.xi, EYE * dt)


@kernel
def _coast(run: FusedRun) -> None:
    deck, dt = run.deck, run.tick.dt
    deck.world_p += deck.world_R @ deck.velocity.value * dt
    add_diagonal(run.P, deck.velocity.xi, deck.velocity.xi, _FIRST_VELOCITY**2)


@kernel
def _measure(run: FusedRun) -> None:
    rows, tick = run.streams.surface, run.tick
    for i in range(count_until(rows, tick.oldest), count_until(rows, tick.t)):
        _use(run, rows[i])
    run.surface_age = tick.t - run.deck.heard_at
    run.deck.is_sensed = run.surface_age <= run.settings.surface_timeout


ODOMETRY = Model(_states, _begin, couple=_couple, coast=_coast, measure=_measure)
