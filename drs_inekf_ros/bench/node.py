"""The estimator node over DDS, beside a relay that computes nothing."""

from __future__ import annotations

import math
import os
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..config import Config
from ..estimator import Estimator
from ..messages import cdr, names
from ..messages.topics import Message
from ..nodes.processes import has_ros, isolate, node_process, require_alive
from ..sim import recording
from ..sim.scenario import Scenario
from ..sim.trial import Trial
from .timing import Result

_ROUNDS, _SECONDS, _MOST_LOST = 5, 4.0, 0.002
_RATES = (1500, 2000, 3000, 4000, 5000, 6000)
_MOST_LATENCY = 5000.0  # µs; over this a queue is standing


class Load(NamedTuple):
    quick: float  # the 10th percentile, which a busy host disturbs least
    median: float  # µs from publishing an IMU sample to receiving its odometry
    slow: float  # the 99th percentile
    cpu: float  # % of a core
    lost: float
    start: float  # s until it subscribed


def _cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _stolen_seconds() -> float:
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def _load(module: str, rate: float) -> Load:
    from ..nodes.player import playing
    from ..nodes.runtime import message_class

    trial = Trial(Scenario(rate=rate, duration=_SECONDS, camera="none"))
    messages = [item for item in recording.messages(trial) if item[1].topic != names.TRUTH]
    types = {message.topic: message.type for _, message in messages}
    settings = {**recording.settings_for(trial), "initial.source": "given"}
    arguments = [word for key, value in settings.items() for word in ("-p", f"{key}:={value}")]
    sent: list[int] = []

    def timed(message: Message) -> None:
        if message.topic == names.IMU:
            sent.append(time.time_ns())

    with playing(types) as player, tempfile.TemporaryFile("w+") as log:
        odom, began = player.listen(names.ODOM), time.time()
        if message_class(names.TYPES[names.TF]):
            player.listen(names.TF)
        with node_process(module, arguments if module == "estimator" else [], log) as node:
            player.wait_for(types, 300.0, lambda: require_alive(node))
            cpu = _cpu_seconds(node.pid)
            player.play(messages, before=timed)
            cpu = _cpu_seconds(node.pid) - cpu
        # By its log, because DDS may take seconds longer to tell the player.
        log.seek(0)
        ready = re.search(r"\[([\d.]+)\].*Ready", log.read())
        start = float(ready[1]) - began if ready else math.nan
        if player.stopped:
            raise KeyboardInterrupt
    stamps = [cdr.read_imu(m.data)[0] for _, m in messages if m.topic == names.IMU]
    sent_at = dict(zip(stamps, sent, strict=True))
    latency = (
        np.array([at - sent_at[cdr.read_odometry(data)[0]] for at, data in odom] or [10**12]) / 1e3
    )
    quick, median, slow = np.percentile(latency, [10, 50, 99])
    return Load(quick, median, slow, 100 * cpu / _SECONDS, 1 - len(odom) / len(sent), start)


def measure() -> Iterator[Result]:
    if not has_ros():
        yield Result("Node", "not measured: there is no ROS 2 here")
        return
    isolate()
    Estimator(Config())  # so that the node's start is a warm one
    began, stolen = time.monotonic(), _stolen_seconds()
    rounds = np.array(
        [[_load(module, 1000.0) for module in ("estimator", "relay")] for _ in range(_ROUNDS)]
    )
    ours, peer = (Load(*row) for row in np.median(rounds, axis=0))
    lost, peer_lost = rounds[:, :, Load._fields.index("lost")].mean(axis=0)
    what = "Node at 1 kHz"
    yield Result(
        f"{what}: median latency",
        f"{ours.median:.0f} µs",
        f"relay {peer.median:.0f} µs",
        ours.median / peer.median,
        2.0,
    )
    for name, mine, theirs in (("10th", ours.quick, peer.quick), ("99th", ours.slow, peer.slow)):
        yield Result(
            f"{what}: {name} percentile", f"{mine:.0f} µs", f"relay {theirs:.0f} µs", mine / theirs
        )
    yield Result(
        f"{what}: CPU", f"{ours.cpu:.0f} %", f"relay {peer.cpu:.0f} %", ours.cpu / peer.cpu, 2.0
    )
    missed = "" if lost < _MOST_LOST else " MISSED"
    yield Result(f"{what}: lost", f"{100 * lost:.2f} %{missed}", f"relay {100 * peer_lost:.2f} %")
    yield Result("Node: warm start", f"{ours.start:.1f} s", "3 s allowed", ours.start / 3.0, 1.0)
    # On a virtual machine whose host is busy, latency measures the host.
    share = (_stolen_seconds() - stolen) / (time.monotonic() - began) / (os.cpu_count() or 1)
    yield Result("Node: CPU time taken by the host meanwhile", f"{100 * share:.0f} %")
    held = 1000 if lost < _MOST_LOST else 0
    for rate in _RATES:
        load = _load("estimator", rate)
        if load.lost >= _MOST_LOST or load.median > _MOST_LATENCY:
            break
        held = rate
    yield Result("Node: highest rate held", f"{held} Hz")
