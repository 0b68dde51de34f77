"""A bag or a simulated trial, published live."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ..messages import names
from ..messages.topics import Message
from ..nodes.player import playing
from ..offline.bag import Bag
from ..sim import recording
from ..sim.scenario import Scenario
from ..sim.trial import Trial

PATIENCE = 300.0  # s; the estimator may have to compile first


def play(
    source: Path | Scenario,
    ros_args: Sequence[str],
    speed: float,
    clock: bool,
    wait_for: Sequence[str],
) -> None:
    def publish(types: Mapping[str, str], messages: Iterable[tuple[int, Message]]) -> None:
        with playing(types, ros_args, clock) as player:
            player.node.get_logger().info(f"Waiting for subscribers to {', '.join(wait_for)}.")
            player.wait_for(wait_for, PATIENCE)
            player.node.get_logger().info(f"Played {player.play(messages, speed)} messages.")

    if isinstance(source, Scenario):
        trial = Trial(source)
        publish(recording.topic_types(trial), recording.messages(trial))
        return
    with Bag(source) as bag:
        # A recorded clock would fight ours, and recorded output the estimator's.
        skipped = {"/clock", f"/{names.ODOM}", f"/{names.ODOM_SURFACE}"}
        types = {topic: bag.types[topic] for topic in bag.counts if topic not in skipped}
        publish(types, bag.messages(types))
        for loss in bag.losses:
            print(f"warning: {loss}")
