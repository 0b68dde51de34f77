"""The estimator's subscriptions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..config import SURFACE_TOPICS
from ..errors import SampleError
from ..estimator import Estimate, Estimator, Level
from ..messages import names, topics
from ..samples import JointSample
from .diagnostics import Watched
from .runtime import SENSOR_QOS, subscribe_raw, take_raw
from .shedding import Shedder

_SHEDDABLE = (names.IMU, names.JOINTS, *SURFACE_TOPICS.values())
_LONGEST_BATCH = 50  # IMU samples, before timers and services get a turn
_SLOW_SURFACE_SILENCE = 2.5  # s
_SAME_MOMENT = 50_000_000  # ns


class Input:
    """One topic on its way into the estimator."""

    def __init__(self, node: Any, item: topics.Input, inputs: Inputs) -> None:
        self._item, self._estimator, self._shedder = item, inputs.estimator, inputs.shedder
        self._joint_count = len(inputs.estimator.kinematics.joint_names)
        self._sheddable = item.topic in _SHEDDABLE
        callback = inputs.on_imu if item.topic == names.IMU else self._on_message
        self.subscription = subscribe_raw(node, item.type, item.topic, callback)
        # A flag may be sent only when it changes.
        required = item.required and item.type != names.BOOL_TYPE
        self.watched = Watched(node, self.subscription, item.type, required)
        if item.topic in SURFACE_TOPICS.values() and inputs.estimator.config.mode == "fused":
            # It may be slow, and the filter goes on without it.
            self.watched.silence, self.watched.level = _SLOW_SURFACE_SILENCE, Level.WARN

    def read(self, data: bytes) -> Any:
        """The sample, unless it is malformed or shed."""
        self.watched.count += 1
        try:
            sample = self._item.read(data)
        except SampleError as error:
            self._estimator.notices.drop(self._item.topic, error.reason, str(error))
            return None
        shedder = self._shedder
        return None if shedder.active and self._sheddable and shedder.skips(sample) else sample

    def _on_message(self, data: bytes) -> None:
        if sample := self.read(data):
            self._estimator.add(sample)

    def _in_parts(self, sample: Any) -> bool:
        """One leg a message: the others of this stamp may be waiting too."""
        return isinstance(sample, JointSample) and len(sample.names) < self._joint_count

    def catch_up(self, stamp: int) -> None:
        """Take what has come, up to the first sample of this moment."""
        for _ in range(SENSOR_QOS.depth):
            taken = take_raw(self.subscription)
            if not taken:
                return
            if sample := self.read(taken[0]):
                self._estimator.add(sample)
                if 0 <= sample.stamp - stamp < _SAME_MOMENT and not self._in_parts(sample):
                    return


class Inputs:
    """With `poll`, only the IMU wakes the node, which then fetches the other topics.

    The stock executor cannot wake five times a millisecond. The events executor can, and then has
    the kinematics done by the time that the IMU's sample comes.
    """

    def __init__(
        self,
        node: Any,
        estimator: Estimator,
        shedder: Shedder,
        publish: Callable[[Estimate], None],
        poll: bool,
    ) -> None:
        self.estimator, self.shedder, self._publish = estimator, shedder, publish
        by_topic = {item.topic: Input(node, item, self) for item in topics.inputs(estimator.config)}
        self.watched = [item.watched for item in by_topic.values()]
        self._imu = by_topic.pop(names.IMU)
        self._polled = list(by_topic.values()) if poll else []
        node.polled += [item.subscription for item in self._polled]
        self._imu_count = 0

    def on_imu(self, data: bytes) -> None:
        for _ in range(_LONGEST_BATCH):
            self._answer(data)
            if not (self._polled and (taken := take_raw(self._imu.subscription))):
                return
            data = taken[0]
        self._answer(data)

    def _answer(self, data: bytes) -> None:
        if sample := self._imu.read(data):
            for item in self._polled:
                item.catch_up(sample.stamp)
            for estimate in self.estimator.add(sample):
                self._publish(estimate)
        self.shedder.update()

    def catch_up_if_idle(self) -> None:
        """For a timer: with a silent IMU, the other topics must still be heard."""
        if self._imu.watched.count == self._imu_count:
            for item in self._polled:
                item.catch_up(-_SAME_MOMENT)
        self._imu_count = self._imu.watched.count
