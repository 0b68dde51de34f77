"""player_node: recorded or simulated messages, published in real time."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from .runtime import LATCHED_QOS, Spinner, message_class, subscribe_raw  # isort: skip  (it explains a missing ROS)

from rclpy.node import Node
from rclpy.qos import QoSProfile

from ..errors import DrsError
from ..messages import names
from ..messages.topics import Message

_CLOCK_TYPE, _CLOCK_PERIOD = "rosgraph_msgs/msg/Clock", 10_000_000
_LATCHED = (names.STATIC_TF.lstrip("/"), names.DESCRIPTION)
_DISCOVERY = 0.5  # s; a subscriber may find a publisher later than the publisher finds it


class Player:
    """Topic names are made relative, so that the node's namespace and remaps apply."""

    def __init__(self, spinner: Spinner, types: Mapping[str, str], clock: bool = False) -> None:
        self._spinner, self.node = spinner, Node("player_node")
        spinner.executor.add_node(self.node)
        self._publishers: dict[str, Any] = {}
        for topic, name in types.items():
            kind, relative = message_class(name), topic.lstrip("/")
            if kind is None:
                self.node.get_logger().warning(f"{topic} is not played: {name} is not installed.")
                continue
            qos = LATCHED_QOS if relative.endswith(_LATCHED) else QoSProfile(depth=1000)
            target = f"/{relative}" if name == names.TYPES[names.TF] else relative
            self._publishers[topic] = self.node.create_publisher(kind, target, qos)
        self._clock = clock and self.node.create_publisher(message_class(_CLOCK_TYPE), "/clock", 10)

    def wait_for(self, listened: Collection[str], patience: float, check: Any = bool) -> float:
        """Until each topic has a subscriber; returns when that was. `check` may raise to give up."""
        deadline = time.monotonic() + patience
        publishers = {topic.lstrip("/"): p for topic, p in self._publishers.items()}

        def unheard() -> list[str]:
            check()
            wanted = (topic.lstrip("/") for topic in listened)
            return [
                n for n in wanted if n in publishers and not publishers[n].get_subscription_count()
            ]

        self._spinner.spin(until=lambda: not unheard() or time.monotonic() > deadline)
        if unheard() and not self._spinner.stopped:
            raise DrsError(f"nothing subscribed to {', '.join(unheard())} in {patience:.0f} s")
        found_at = time.monotonic()
        self.idle(_DISCOVERY)
        return found_at

    def idle(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self._spinner.spin(until=lambda: time.monotonic() > end, timeout=0.02)

    def play(
        self, messages: Iterable[tuple[int, Message]], speed: float = 1.0, before: Any = bool
    ) -> int:
        """Publish each message at its time in ns, after showing it to `before`. Returns the count."""
        spinner, count, clock_at = self._spinner, 0, 0
        origin: tuple[int, float] | None = None
        spinner.spin(until=lambda: True)  # arms Ctrl-C
        for at, message in messages:
            origin = origin or (at, time.monotonic())
            due = origin[1] + (at - origin[0]) * 1e-9 / speed
            while not spinner.stopped and (wait := due - time.monotonic()) > 0:
                spinner.executor.spin_once(timeout_sec=min(wait, 0.1))
            if spinner.stopped:
                break
            if self._clock and at - clock_at >= _CLOCK_PERIOD:
                tick, clock_at = self._clock.msg_type(), at
                tick.clock.sec, tick.clock.nanosec = divmod(at, 10**9)
                self._clock.publish(tick)
            if publisher := self._publishers.get(message.topic):
                before(message)
                publisher.publish(bytes(message.data))
                count += 1
        self.idle(_DISCOVERY)
        return count

    def listen(self, topic: str, kind: str = "") -> list[tuple[int, bytes]]:
        """A list that fills with what is published on a topic, and when it came, in ns."""
        heard: list[tuple[int, bytes]] = []

        def note(data: bytes, info: Any = None) -> None:
            heard.append(((info and info["received_timestamp"]) or time.time_ns(), data))

        subscribe_raw(self.node, kind or names.TYPES[topic], topic, note)
        return heard
