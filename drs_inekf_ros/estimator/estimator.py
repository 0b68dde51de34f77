"""The estimator that the node, replay and outside programs share."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterable

import numpy as np

from ..config import Config
from ..errors import SampleError
from ..filters.small import Array, Vec, as_vec, scale
from ..parameters import validate
from ..samples import ImuSample, Sample, Transform
from ..sensing.kinematics import Kinematics
from . import start
from .estimate import Estimate
from .health import Health
from .intake import Intake
from .kernel.settings import STILL
from .modes import mode_of, settings_of
from .notices import Level, Notices
from .strays import JUMP, Strays
from .timeline import TICKS, Timeline

_CHECK_PERIOD = 0.25  # s
_LANDING_TIME = 0.1  # s that a foot must have been down, for an automatic start
_PATIENCE = 0.5  # s of waiting to start that is not worth a warning


class Estimator:
    """Takes samples in their order of arrival, and goes by their stamps. It is not thread-safe.

    `urdf` is the URDF's text, when `robot.urdf` does not name a file. `static` supplies sensor
    frames that the URDF lacks.
    """

    def __init__(
        self,
        config: Config,
        urdf: str | None = None,
        static: Iterable[Transform] = (),
        notices: Notices | None = None,
    ) -> None:
        self.config = validate(config)
        self.kinematics = kinematics = Kinematics(config.robot, config.noise.encoder, urdf, static)
        self.mode = mode_of(config)
        settings = settings_of(config, kinematics.base_is_articulated)
        feet = len(config.robot.feet)
        self._timeline = Timeline(feet, kinematics.row_size, self.mode.invariant, settings)
        self._intake = Intake(config, kinematics, self._timeline)
        self.notices = notices or Notices()
        self._health = Health(config, kinematics, self._intake, self._timeline, self.notices)
        self.with_surface = True  # whether to work out `Estimate.on_surface`
        self.latest: Estimate | None = None
        self._restarts: Counter[str] = Counter()
        self._strays = Strays()
        self._waiting: deque[tuple[int, float, Vec, Vec]] = deque(maxlen=TICKS)
        self._max_delay = round(config.timing.max_delay * 1e9)
        self._max_gap = round(config.timing.max_imu_gap * 1e9)
        self._scaled = (config.imu.gyro_scale, config.imu.accel_scale) != (1.0, 1.0)
        self._wants_camera = kinematics.has_camera and self.mode.contact_model != STILL

        kinematics.measure(np.zeros(len(kinematics.joint_names)), np.zeros(kinematics.row_size))
        self._timeline.compile()
        self._set_clock(None)

    def add(self, sample: Sample) -> list[Estimate]:
        """Take one sample. Bad ones are dropped, and counted in `notices`.

        An IMU sample gives its estimate at once. At a start it gives none, or also the estimates
        of the samples that were kept waiting.
        """
        if isinstance(sample, ImuSample):
            return self._add_imu(sample)
        source, handle, offset, group = self._intake.routes[type(sample)]
        now, stamp = self._stamp, sample.stamp + offset if sample.stamp else 0
        if now is None:
            self._strays.hold(stamp, sample)
            return []
        if not sample.stamp:
            if now > JUMP:  # a looped bag may be about to start from zero
                self._strays.hold(0, sample)
            stamp = now
        # A sensor may run on through a gap in the IMU, but not leap ahead of both it and itself.
        newest = self._newest.get(source, now)
        if not now - self._max_delay <= stamp < min(max(now, newest) + self._max_delay, now + JUMP):
            self._refuse_stamp(source, group, stamp, sample)
            return []
        if stamp > newest or source not in self._newest:
            self._newest[source] = stamp
        try:
            handle((stamp - self._epoch) * 1e-9, sample)
        except SampleError as error:
            self.notices.drop(source, error.reason, str(error))
        return []

    def reset(self) -> None:
        """Start again as configured, at the next IMU sample."""
        self._restart("requested", self.config.initial.source == "given")

    @property
    def waiting_for(self) -> str | None:
        """Why there is no estimate, while there is none."""
        return None if self._running else self._obstacle

    @property
    def counts(self) -> dict[str, int]:
        restarts = {f"restarts: {why}": count for why, count in self._restarts.items()}
        return {**self._health.counts, "restarts": self._restarts.total(), **restarts}

    @property
    def yaw_source(self) -> str | None:
        """What makes yaw observable now. None while it is not."""
        return self._health.yaw_source(self._now) if self._running else None

    @property
    def joint_positions(self) -> Array | None:
        """The latest, in the order of `kinematics.joint_names`."""
        return self._intake.last_q

    @property
    def foot_forces(self) -> list[float]:
        """The latest, from the force sensors or the springs."""
        return list(self._intake.contacts.forces)

    @property
    def covariance(self) -> Array:
        """A copy of the filter's own P, less the rows of feet in the air and of held states."""
        P = self._timeline.latest.P
        used = P.any(axis=0)
        return P[np.ix_(used, used)]

    def _set_clock(self, stamp: int | None) -> None:
        self._stamp, self._epoch = stamp, stamp or 0
        self._now, self._checked_at, self._fresh = 0.0, 0.0, True
        self._newest: dict[str, int] = {}
        self._intake.clear()
        self._restart("", self.config.initial.source == "given")

    def _restart(self, why: str, as_given: bool) -> None:
        if why:
            self._restarts[why] += 1
        self._running, self._as_given, self._blind = False, as_given, False
        self._obstacle: str | None = "an IMU sample"
        self._waiting_since = self._now
        self._waiting.clear()
        self.latest = None

    def _refuse_stamp(self, source: str, group: str, stamp: int, sample: Sample) -> None:
        lead = (stamp - (self._stamp or 0)) * 1e-9
        if -JUMP * 1e-9 < lead < 0:
            detail = f"it came {-lead:.2f} s late, over timing.max_delay"
            self.notices.drop(source, "too late", detail)
            return
        detail = f"its stamp is {abs(lead):.1f} s {'ahead of' if lead > 0 else 'behind'} the IMU's"
        if group:
            offset = getattr(self.config, group).time_offset - lead
            detail += f". If its clock is that far off, set {group}.time_offset to {offset:.3f}"
        self.notices.drop(source, "stamp far off", detail)
        self._strays.hold(stamp, sample, lambda: self.notices.undrop(source, "stamp far off"))

    def _add_imu(self, sample: ImuSample) -> list[Estimate]:
        stamp, gyro, accel = sample
        if not (math.hypot(*gyro) < 1e4 and math.hypot(*accel) < 1e4):
            self.notices.drop("imu", "not finite", "a reading is NaN, infinite or huge")
            return []
        if self._stamp is None:
            self._set_clock(stamp)
            for held in self._strays.release(stamp):
                self.add(held)
        elif not -JUMP < stamp - self._stamp <= self._max_gap and not self._is_witnessed(stamp):
            return self._add_stray_imu(sample)
        elif stamp <= self._stamp and not self._fresh:
            reason = "repeated stamp" if stamp == self._stamp else "out of order"
            self.notices.drop("imu", reason, "its stamp does not advance")
            return []
        self._strays.clock_held()
        t = (stamp - self._epoch) * 1e-9
        if t - self._now > self.config.timing.max_imu_gap:
            text = f"The IMU was silent for {t - self._now:.2f} s: the estimate coasted."
            self.notices.elapse(t - self._checked_at, stamp)
            self.notices.event("imu gap", text, Level.STALE)
            self._checked_at = self._heard_since = t
        elif self._fresh:
            self._heard_since = t
        self._stamp, self._now, self._fresh = stamp, t, False
        if self._scaled:
            units = self.config.imu
            gyro, accel = scale(units.gyro_scale, gyro), scale(units.accel_scale, accel)

        if self._blind and self._timeline.camera.newest > t - self.config.timing.max_delay:
            self._restart("first camera pose", False)
            self.notices.event("placed", "The first camera pose came: the estimate moved to it.")
        if self._running:
            estimates = self._advance(stamp, t, gyro, accel)
        else:
            self._waiting.append((stamp, t, gyro, accel))
            estimates = self._try_to_start()
        if t - self._checked_at >= _CHECK_PERIOD:
            self._check(stamp, t)
        return estimates

    def _is_witnessed(self, stamp: int) -> bool:
        """Whether another sensor has reached this time too, so that a gap before it is real."""
        ahead = stamp > (self._stamp or 0)
        return ahead and stamp <= max(self._newest.values(), default=0) + self._max_gap

    def _add_stray_imu(self, sample: ImuSample) -> list[Estimate]:
        first = self._strays.confirms_jump(sample)
        if first is None:
            self._refuse_stamp("imu", "", sample.stamp, sample)
            return []
        lead = first - (self._stamp or 0)
        held = self._strays.release(first)
        if lead < 0 or lead > 60 * JUMP:
            self._set_clock(first)
            self._restarts["clock jumped"] += 1
            text = f"The IMU's clock jumped by {lead * 1e-9:+.1f} s: the estimator started again."
            self.notices.event("clock jump", text)
        else:
            self._stamp, self._fresh = first, True
        return [estimate for item in (*held, sample) for estimate in self.add(item)]

    def _advance(self, stamp: int, t: float, gyro: Vec, accel: Vec) -> list[Estimate]:
        values = self._timeline.advance(t, gyro, accel, self.with_surface)
        if values is None:
            self._diverged("a value that is not finite")
            return []
        self.latest = estimate = Estimate(stamp, values)
        return [estimate]

    def _diverged(self, sign: str) -> None:
        self.notices.event(
            "diverged",
            f"The filter diverged ({sign}) and restarted. Check the other warnings, "
            "and run `drs-inekf check` on a bag.",
            Level.ERROR,
        )
        # A given first state describes a moment that is long gone.
        self._restart("diverged", False)

    def _try_to_start(self) -> list[Estimate]:
        timeline, t, reach = self._timeline, self._now, self.config.timing.max_delay
        contacts = self._intake.contacts
        down = [foot for foot, is_down in enumerate(contacts.down) if is_down]
        camera = timeline.camera.since(t - reach if self._wants_camera else t + 1e9)
        waited = t - max(self._waiting_since, 0.0)
        if missing := self._health.missing_joints(t - reach):
            self._obstacle = f"joints: {missing}"
        elif (
            self.mode.needs_surface
            and timeline.surface.newest < t - reach - self.config.surface.timeout
        ):
            self._obstacle = "surface/odom. On still ground, set surface.source to static"
        elif self._as_given:
            self._obstacle = None
        elif not down:
            self._obstacle = f"a foot on the ground: {self._health.no_contact(waited)}"
        elif all(t - contacts.changed_at[foot] < _LANDING_TIME for foot in down):
            self._obstacle = "the landing to settle"
        elif self._wants_camera and self.mode.needs_surface and not len(camera) and waited < reach:
            self._obstacle = "a camera pose"
        else:
            self._obstacle = None
        if self._obstacle:
            return []

        held = [item for item in self._waiting if item[1] >= t - reach]
        if self._as_given:
            first = start.given_state(self.config)
        else:
            # A pose is late, so the start goes back to its stamp.
            seen = camera[-1] if len(camera) else None
            held = [item for item in held if seen is not None and item[1] >= seen[0]] or held[-1:]
            accel = as_vec(
                np.mean([item[3] for item in self._waiting if item[1] > t - 0.1], axis=0)
            )
            first = start.auto_state(self.config, timeline, *held[0][1:3], accel, contacts, seen)
            self._blind = self._wants_camera and seen is None
        start.begin(timeline, first, *held[0][1:])
        self._running = True
        self._waiting.clear()
        self.notices.condition("waiting", None)
        return [estimate for item in held if self._running for estimate in self._advance(*item)]

    def _check(self, stamp: int, t: float) -> None:
        self.notices.elapse(t - self._checked_at, stamp)
        self._checked_at = t
        if not self._running:
            imu = np.array([(at, *gyro, *accel) for _, at, gyro, accel in self._waiting])
            self._health.check_inputs(t, self._heard_since, imu.reshape(-1, 7))
            if t - self._waiting_since >= _PATIENCE:
                self.notices.condition("waiting", f"Waiting for {self._obstacle}.")
            return
        self._health.check_inputs(t, self._heard_since, self._timeline.recent_imu(TICKS))
        self._health.check_filter(t, max(self._heard_since, self._waiting_since))
        if sign := self._health.divergence(t):
            self._diverged(sign)
