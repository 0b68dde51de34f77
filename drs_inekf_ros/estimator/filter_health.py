"""What the filter's own state says is amiss, and its likely cause."""

from __future__ import annotations

import math

import numpy as np

from ..config import Config
from ..filters import state
from ..filters.small import norm, vec
from ..sensing.kinematics import Kinematics
from .input_health import SILENCE
from .kernel import deck, memo
from .kernel.settings import FROM_CAMERA, STILL
from .notices import Level, Notices
from .timeline import Timeline

_CROOKED_SOLE = 0.05  # rad
_SURPRISING = 10.0  # mean χ² per degree of freedom
_MOVING = 0.05  # m/s and rad/s


class FilterHealth:
    def __init__(
        self, config: Config, kinematics: Kinematics, timeline: Timeline, notices: Notices
    ) -> None:
        self._config, self._kinematics = config, kinematics
        self._timeline, self._notices = timeline, notices
        self._counts = dict.fromkeys(memo.COUNT_NAMES, 0)

    @property
    def counts(self) -> dict[str, int]:
        values = self._timeline.latest.memo[memo.COUNTS :]
        return {name: int(values[i]) for i, name in enumerate(memo.COUNT_NAMES)}

    def check(self, t: float, guessed_place: bool) -> None:
        run = self._timeline.latest
        self._check_surface(run, guessed_place and t > run.memo[memo.SETTLED_AT])
        self._check_feet(run)
        self._check_deck(run)
        self._announce_counts(run, t)

    def _check_surface(self, run: memo.Run, guessed_place: bool) -> None:
        when, settings, age = self._notices.when, run.settings, run.memo[memo.SURFACE_AGE]
        text = (
            f"The last surface/odom is {age:.1f} s old: the feet are trusted less until it returns."
        )
        when(
            settings.has_surface_sensor and age > settings.surface_timeout,
            "surface stale",
            text,
            Level.STALE,
        )
        text = (
            "With no camera pose, the feet are taken to stand at the surface's origin, and the "
            "velocity is wrong when it turns. Use a camera, a given first state, or mode fused."
        )
        needs_place = settings.has_surface_sensor and settings.contact_model == FROM_CAMERA
        when(guessed_place and needs_place, "no place", text, Level.ERROR)
        surface = deck.surface_now(run)
        moving = max(norm(surface.v), norm(surface.w)) > _MOVING
        text = "The surface moves, but this mode takes it for still. Use mode fused."
        when(moving and settings.contact_model == STILL, "surface moves", text, Level.ERROR)

    def _check_feet(self, run: memo.Run) -> None:
        say, feet = self._notices.condition, self._config.robot.feet
        shared = deck.least_sole_gap(run)
        for foot, name in enumerate(feet):
            mine, joints = run.feet[foot], self._kinematics.leg_joints[foot]
            gap = deck.sole_gap(run, foot)
            text = None
            if mine[memo.NORMAL_REFUSED] > 0.8:
                text = "is never flat on the surface"
            elif gap > _CROOKED_SOLE and gap > 1.5 * shared:
                text = f"is tilted {math.degrees(gap):.1f}° against the surface"
            elif mine[memo.MEAN_SURPRISE] > _SURPRISING:
                text = "keeps disagreeing with the IMU, by more than the noise settings allow"
            cure = (
                f"Check the sign and the zero of {', '.join(joints)}; "
                "that the contacts are of the right feet; and the IMU's mounting."
            )
            say(f"leg {name}", text and f"{name} {text}. {cure}", Level.ERROR)

    def _check_deck(self, run: memo.Run) -> None:
        sensed = run.settings.has_surface_sensor
        culprit = "The surface sensor's tilt is wrong" if sensed else "The ground is off level"
        roll, pitch = -np.degrees(run.x[state.DECK_TILT : state.DECK_TILT + 2])
        text = (
            f"{culprit} by {math.hypot(roll, pitch):.1f}° "
            f"({roll:+.1f}° in roll, {pitch:+.1f}° in pitch), and is being corrected. "
            "Check it, and the zeros of the ankle joints."
        )
        self._notices.when(run.memo[memo.DECK_FAULTY], "deck fault", text)
        shared = deck.least_sole_gap(run)
        text = (
            f"Every sole is tilted {math.degrees(shared):.1f}° against the surface, by gravity's "
            "account, so the estimated tilt may be as wrong. Check the surface's sensor or slope, "
            "and the zeros of the ankle joints."
        )
        uncorrected = not run.settings.use_deck_error and shared > deck.fault_threshold(run)
        level = Level.ERROR if shared > _CROOKED_SOLE else Level.WARN
        self._notices.when(uncorrected, "soles against gravity", text, level)

    def _announce_counts(self, run: memo.Run, t: float) -> None:
        counts, event = self.counts, self._notices.event
        new = {name for name, count in counts.items() if count > self._counts[name]}
        self._counts = counts
        if "slips" in new:
            lately = [
                name
                for foot, name in enumerate(self._config.robot.feet)
                if run.feet[foot][memo.SLIPPED_AT] > t - 0.6
            ]
            event(
                "slip", f"{' and '.join(lately) or 'A foot'} slipped, or was not yet on the ground."
            )
        if "camera outliers" in new:
            event("camera outlier", "A camera pose disagreed with the estimate, and was left out.")
        if "gate recoveries" in new:
            event(
                "gate recovery",
                "The camera or the feet disagreed with the estimate for so long that it gave way. "
                "If this repeats, check robot.camera_frame and the layout with `drs-inekf check`, "
                "or raise the noise settings.",
            )

    def divergence(self, t: float) -> str | None:
        run = self._timeline.latest
        # A wide first covariance lets the biases swing far while the attitude converges.
        if t > run.memo[memo.SETTLED_AT] + 2.0:
            if norm(vec(run.x, state.GYRO_BIAS)) > 1.0:
                return "a gyro bias over 1 rad/s"
            if norm(vec(run.x, state.ACCEL_BIAS)) > 5.0:
                return "an accelerometer bias over 5 m/s²"
        return None

    def yaw_source(self, t: float) -> str | None:
        """What makes yaw observable now, if anything does."""
        run = self._timeline.latest
        if run.settings.use_camera_pose and t - run.memo[memo.CAMERA_USED_AT] < SILENCE:
            return "the camera"
        usable = (
            run.settings.use_normal
            and run.memo[memo.SURFACE_AGE] <= run.settings.surface_timeout
            and memo.feet_down(run)
        )
        return "the surface's tilt" if usable and not deck.hides_yaw(run) else None
