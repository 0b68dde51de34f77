"""A periodic look at the inputs and the filter, that names the likely cause of what is amiss."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..config import Config
from ..errors import nearest
from ..filters import state
from ..filters.small import Array, norm, vec
from ..sensing.kinematics import Kinematics
from ..sensing.surface import twist_mismatch
from .intake import Intake
from .kernel import deck, memo
from .kernel.output import JOINTS_TIMEOUT
from .kernel.settings import FROM_CAMERA
from .notices import Level, Notices
from .timeline import Timeline

_SILENCE = 1.0  # s
_LIMIT_MARGIN = 0.3  # rad or m past a joint's limit
_CROOKED_SOLE = 0.05  # rad
_SURPRISING = 10.0  # mean χ² per degree of freedom
_TWIST_SLACK = (0.15, 0.05)  # m/s, rad/s


def imu_fault(gyro: Array, accel: Array, gravity: float) -> str | None:
    """What about a second of IMU readings says of their units."""
    if len(accel) < 10:
        return None
    force = float(np.median(np.linalg.norm(accel, axis=1)))
    steady = float(np.linalg.norm(accel.mean(axis=0)))
    if 0.75 < steady < 1.3:
        return (
            f"The accelerometer reads {steady:.2f} where {gravity:g} is due: it is probably in g. "
            "Set imu.accel_scale to 9.80665."
        )
    if steady < 0.4 * gravity and force < 0.6 * gravity:
        return (
            f"The accelerometer reads {steady:.2f} m/s² where {gravity:g} is due: gravity has "
            "probably been removed. Publish the raw specific force."
        )
    if steady > 2.0 * gravity:
        return (
            f"The accelerometer reads {steady:.0f} where {gravity:g} is due. Set imu.accel_scale."
        )
    rate = float(np.linalg.norm(gyro, axis=1).mean())
    if rate > 2.5:
        return (
            f"The gyro reads {rate:.1f} on average: it is probably in deg/s. "
            "Set imu.gyro_scale to 0.0174533."
        )
    return None


def joint_fault(kinematics: Kinematics, q: Array) -> str | None:
    limits = {joint.name: joint.limits for joint in kinematics.joints}
    outside = {
        name: value
        for name, value in zip(kinematics.joint_names, q.tolist(), strict=True)
        if name in limits
        and not limits[name][0] - _LIMIT_MARGIN < value < limits[name][1] + _LIMIT_MARGIN
    }
    if not outside:
        return None
    listed = ", ".join(f"{name} = {value:.3g}" for name, value in list(outside.items())[:4])
    if max(map(abs, outside.values())) > 2 * math.pi:
        return f"Joints are probably in degrees: {listed}. Publish radians, or set joints.scales."
    return f"Joints are outside their limits: {listed}. Check joints.scales and joints.offsets."


def twist_fault(rows: Array) -> str | None:
    """`rows` are about a second of the surface's."""
    if len(rows) < 5 or np.ptp(rows[:, 0]) < 0.5:
        return None
    linear, angular = twist_mismatch(rows)
    if linear < _TWIST_SLACK[0] and angular < _TWIST_SLACK[1]:
        return None
    return (
        f"The surface's twist disagrees with the rate of its pose by {linear:.2f} m/s and "
        f"{angular:.3f} rad/s. Check surface.twist_frame, and the twist's units."
    )


class Health:
    def __init__(
        self,
        config: Config,
        kinematics: Kinematics,
        intake: Intake,
        timeline: Timeline,
        notices: Notices,
    ) -> None:
        self._config, self._kinematics, self._intake = config, kinematics, intake
        self._timeline, self._notices = timeline, notices
        self._units_at = -math.inf
        self._counts = dict.fromkeys(memo.COUNT_NAMES, 0)

    @property
    def counts(self) -> dict[str, int]:
        values = self._timeline.latest.memo[memo.COUNTS :]
        return {name: int(values[i]) for i, name in enumerate(memo.COUNT_NAMES)}

    def missing_joints(self, since: float) -> str | None:
        joints = self._intake.joints
        missing = joints.missing(since)
        if not missing:
            return None
        if not joints.heard_names:
            return "nothing usable has come on joint_states"
        unheard = [name for name in missing if name not in joints.heard_names]
        if not unheard:
            return "no joint_states lately" + (
                "" if len(missing) == len(joints.q) else f" for {', '.join(missing)}"
            )
        return (
            f"joint_states lacks {', '.join(unheard)}. "
            f"It has {nearest(unheard[0], joints.heard_names)}; "
            "joints.names maps other spellings"
        )

    def no_contact(self, seconds: float) -> str:
        contacts, settings = self._intake.contacts, self._config.contact
        text = f"no contact for {seconds:.0f} s" if seconds >= 1 else "no foot is in contact"
        feet = self._config.robot.feet
        if silent := [
            f"contact/{f}" for f, t in zip(feet, contacts.heard_at, strict=True) if t == -math.inf
        ]:
            return f"{text}, and nothing has come on {', '.join(silent)}"
        if settings.source == "bool":
            return text
        forces = ", ".join(f"{f} {p:.0f} N" for f, p in zip(feet, contacts.peak_force, strict=True))
        return (
            f"{text}. The largest forces were {forces}; contact.force_on is {settings.force_on:g} N"
        )

    def check_inputs(self, t: float, since: float, recent_imu: Callable[[], Array]) -> None:
        """`since` is when the IMU's stream began, and `recent_imu` gives its rows."""
        say, intake, timeline = self._notices.condition, self._intake, self._timeline
        # Units do not change often, and this is the costliest look.
        if t - since > 0.4 and not 0.0 <= t - self._units_at < 1.0:
            self._units_at, imu = t, recent_imu()
            imu = imu[imu[:, 0] > t - 1.0]
            say("surface twist", twist_fault(timeline.surface.since(t - 1.0)), Level.ERROR)
            say(
                "imu units",
                imu_fault(imu[:, 1:4], imu[:, 4:], self._config.imu.gravity),
                Level.ERROR,
            )
        if intake.last_q is not None:
            say("joint range", joint_fault(self._kinematics, intake.last_q), Level.ERROR)
        # A flag may be sent only when it changes.
        for foot, name in enumerate(self._config.robot.feet):
            quiet = t - max(intake.contacts.heard_at[foot], since)
            silent = self._config.contact.source == "wrench" and quiet > _SILENCE
            say(
                f"silent {name}",
                (
                    silent
                    and f"Nothing on contact/{name} for {quiet:.0f} s: the foot counts as lifted."
                )
                or None,
                Level.STALE,
            )
            if silent:
                intake.distrust_foot(t, foot)

    def check_filter(self, t: float, since: float, guessed_place: bool) -> None:
        say, timeline, run = self._notices.condition, self._timeline, self._timeline.latest
        missing = self.missing_joints(t - JOINTS_TIMEOUT)
        say("joints stale", missing and f"Coasting on the IMU: {missing}.", Level.STALE)
        age, timeout = run.memo[memo.SURFACE_AGE], self._config.surface.timeout
        say(
            "surface stale",
            f"The last surface/odom is {age:.1f} s old: the feet are trusted less until it returns."
            if run.settings.has_surface_sensor and age > timeout
            else None,
            Level.STALE,
        )
        belt_age = t - timeline.belt.newest
        say(
            "belt stale",
            f"Nothing on surface/belt for {belt_age:.0f} s: its last velocity is assumed."
            if _SILENCE < belt_age < math.inf
            and timeline.belt.rows[timeline.belt.count - 1, 1:].any()
            else None,
        )
        contacts = self._intake.contacts
        airborne = 0.0 if any(contacts.down) else t - max(*contacts.changed_at, since)
        say(
            "no contact",
            f"Coasting on the IMU: {self.no_contact(airborne)}." if airborne >= _SILENCE else None,
            Level.ERROR,
        )
        settings = run.settings
        needs_place = settings.has_surface_sensor and settings.contact_model == FROM_CAMERA
        say(
            "no place",
            "With no camera pose, the feet are taken to stand at the surface's origin, and the "
            "velocity is wrong when it turns. Use a camera, a given first state, or mode fused."
            if guessed_place and needs_place and t - since > _SILENCE
            else None,
            Level.ERROR,
        )
        self._check_feet(run)
        self._check_deck(run)
        self._announce_counts(run, t)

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
            cure = f"Check the sign and the zero of {', '.join(joints)}, and the IMU's mounting."
            say(f"leg {name}", text and f"{name} {text}. {cure}")

    def _check_deck(self, run: memo.Run) -> None:
        faulty, shared = run.memo[memo.DECK_FAULTY] != 0.0, deck.least_sole_gap(run)
        sensed = run.settings.has_surface_sensor
        culprit = "The surface sensor's tilt is wrong" if sensed else "The ground is off level"
        roll, pitch = -np.degrees(run.x[state.DECK_TILT : state.DECK_TILT + 2])
        self._notices.condition(
            "deck fault",
            f"{culprit} by {math.hypot(roll, pitch):.1f}° "
            f"({roll:+.1f}° in roll, {pitch:+.1f}° in pitch), and is being corrected. "
            "Check it, and the zeros of the ankle joints."
            if faulty
            else None,
        )
        self._notices.condition(
            "soles against gravity",
            f"Every sole is tilted {math.degrees(shared):.1f}° against the surface, by gravity's "
            "account, so the estimated tilt may be as wrong. Check the surface's sensor or slope, "
            "and the zeros of the ankle joints."
            if not run.settings.use_deck_error and shared > deck.fault_threshold(run)
            else None,
        )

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
                "If this repeats, check the calibration, or raise the noise settings.",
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
        if run.settings.use_camera_pose and t - run.memo[memo.CAMERA_USED_AT] < _SILENCE:
            return "the camera"
        usable = (
            run.settings.use_normal
            and run.memo[memo.SURFACE_AGE] <= run.settings.surface_timeout
            and any(self._intake.contacts.down)
        )
        return "the surface's tilt" if usable and not deck.hides_yaw(run) else None
