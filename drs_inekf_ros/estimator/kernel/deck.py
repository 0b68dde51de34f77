"""The error of the surface's reported tilt: the true orientation is R̃ exp(e).

While the sensor is healthy, e is a constant no larger than a mounting error: left free, it would
compete with yaw and blunt the normal. It is set free, with its rate, once the soles and gravity
together contradict the sensor.
"""

from __future__ import annotations

import math

from ...filters import lie, measurements, update
from ...filters.jit import kernel
from ...filters.small import (
    Mat,
    Vec,
    add,
    cross,
    mat,
    mm,
    mv,
    norm,
    number,
    plus,
    sub,
    transpose,
    vec,
)
from ...filters.state import DECK_RATE, DECK_TILT, PHI, XI_R, foot_count, xi_deck, xi_foot
from . import recovery
from .memo import (
    DECK_FAULTY,
    DECK_TIMER,
    GRAVITY_GAP,
    NORMAL_GAP,
    NORMAL_WEIGHT,
    ORIGIN,
    SURFACE,
    Run,
)
from .streams import Motion, read_motion

_FAULT_SD = 0.15  # rad and rad/s: what a faulty sensor may be out by
_EVIDENCE_TIME, _CALM_TIME = 0.4, 5.0
_LEAST_FAULT, _SURE_FAULT = 0.02, 0.045  # rad; no usable accelerometer is biased by the second


@kernel
def corrected(run: Run, reported: Motion) -> Motion:
    """The surface as the filter believes it, in the filter's own coordinates."""
    R, p, v, w = reported
    if run.settings.use_deck_error:
        R, w = mm(R, lie.exp(vec(run.x, DECK_TILT))), add(w, mv(R, vec(run.x, DECK_RATE)))
    return Motion(R, sub(p, vec(run.memo, ORIGIN)), v, w)


@kernel
def surface_now(run: Run) -> Motion:
    return corrected(run, read_motion(run.memo, SURFACE))


@kernel
def tilt_of(R_surface: Mat) -> float:
    return math.hypot(R_surface[0][2], R_surface[1][2])


@kernel
def hides_yaw(run: Run) -> bool:
    """Whether the normal says nothing of yaw: the surface is level, or its tilt is unknown.

    Noise in a level normal, or the wander of its estimated error, must not pass for a tilt.
    """
    level = tilt_of(mat(run.memo, SURFACE)) < max(run.settings.level_tilt, 1e-9)
    return level or run.memo[DECK_FAULTY] != 0.0


@kernel
def drift(run: Run, dt: float) -> None:
    for axis in range(2):
        run.x[DECK_TILT + axis] += dt * run.x[DECK_RATE + axis]


@kernel
def couple(run: Run, foot: int, R_surface: Mat, arm: Vec, dt: float) -> None:
    """Add to Φ what an error of the deck's rate does to a foot."""
    Phi, axes = run.work[PHI], transpose(R_surface)
    for axis in range(2):
        moved = cross(axes[axis], arm)
        for i in range(3):
            Phi[xi_foot(foot) + i, xi_deck(run.x) + 2 + axis] = dt * moved[i]


@kernel
def wander(run: Run, dt: float) -> None:
    """The rest of Φ, and the noise, of a faulty sensor's error. Call it before P is spread."""
    at = xi_deck(run.x)
    for i in range(at, at + 2):
        run.work[PHI, i, i + 2] = dt
        run.P[i + 2, i + 2] += run.settings.deck_tilt_rate**2 * dt


@kernel
def release(run: Run, t: float) -> None:
    run.memo[DECK_FAULTY], run.memo[DECK_TIMER] = 1.0, 0.0
    for i in range(xi_deck(run.x), xi_deck(run.x) + 4):
        run.P[i, i] += _FAULT_SD**2
    # On a tilted deck the wrong normal has dragged yaw along too.
    recovery.doubt(run, t, _FAULT_SD, 0.3, 0.3, 0.2)
    recovery.forget_biases(run)


@kernel
def sole_gap(run: Run, foot: int) -> float:
    """The lasting angle between a sole and the surface's normal, whatever the filter's own tilt.

    A wrong tilt shows in the accelerometer as much as it hides in the sole, so it cancels.
    """
    mine, pull, gravity = run.feet[foot], vec(run.memo, GRAVITY_GAP), run.settings.gravity
    if mine[NORMAL_WEIGHT] < 0.1:
        return math.nan
    return norm(plus(vec(mine, NORMAL_GAP), -1.0 / gravity, (pull[0], pull[1], 0.0)))


@kernel
def least_sole_gap(run: Run) -> float:
    """One crooked sole is a fault of its leg. Only what all of them share can be the deck's."""
    least = math.inf
    for foot in range(foot_count(run.x)):
        gap = sole_gap(run, foot)
        if gap < least:
            least = gap
    return least if least < math.inf else 0.0


@kernel
def fault_threshold(run: Run) -> float:
    """The largest gap that the accelerometer's bias or the doubt in yaw could explain."""
    yaw_sd = math.sqrt(max(run.P[XI_R + 2, XI_R + 2], 0.0))
    bias = 4.0 * run.settings.first_accel_bias / run.settings.gravity
    return min(max(bias, _LEAST_FAULT), _SURE_FAULT) + 2.0 * min(yaw_sd, 1.0) * tilt_of(
        surface_now(run).R
    )


@kernel
def judge(run: Run, t: float, dt: float) -> None:
    """Set the error free on lasting evidence, and tie it down again when it has died away."""
    x, P, memo, _, work, settings = run
    tilt, rate = vec(x, DECK_TILT), vec(x, DECK_RATE)
    faulty = memo[DECK_FAULTY] != 0.0
    if faulty:
        changing = norm(tilt) < _LEAST_FAULT
    else:
        # Precise sensors drag the estimate itself past anything that a mounting explains.
        changing = norm(tilt) > max(_LEAST_FAULT, 5.0 * settings.deck_tilt)
        gap = least_sole_gap(run)
        changing |= gap > _LEAST_FAULT and gap > fault_threshold(run)
    memo[DECK_TIMER] = number(memo, DECK_TIMER) + dt if changing else 0.0
    if not faulty and memo[DECK_TIMER] > _EVIDENCE_TIME:
        release(run, t)
    elif faulty and memo[DECK_TIMER] > _CALM_TIME:
        memo[DECK_FAULTY] = memo[DECK_TIMER] = 0.0
        rows = measurements.deck_is_true(x, work, tilt, rate, settings.deck_tilt)
        if update.weigh(P, work, rows):
            update.accept(P, work, rows)
            update.retract(x, P, work)
