"""The acceleration that the filter's picture of the surface leaves unexplained.

However the noise is set, it shows either in the corrections of the velocity or in the
accelerometer's bias. So it can accuse the surface's sensor, or the belief that the ground is still.
"""

from __future__ import annotations

from ...filters.jit import kernel
from ...filters.small import ZERO, mix
from ..kernel import recovery
from ..kernel.model import Model
from .run import FusedRun

_SMOOTHING = 1.0  # s


@kernel
def _note(run: FusedRun) -> None:
    run.witness.predicted_v = run.v


@kernel
def _review(run: FusedRun) -> None:
    witness, dt = run.witness, run.tick.dt
    if not recovery.is_settled(run):
        witness.lately, witness.with_bias = ZERO, run.R @ run.accel_bias
    elif not run.tick.is_gap:
        removed = (witness.predicted_v - run.v) / dt
        witness.lately = mix(witness.lately, removed, dt / _SMOOTHING)
        witness.with_bias = witness.lately + run.R @ run.accel_bias


WITNESS = Model(disturb=_note, review=_review)
