"""The estimator node over DDS, beside a relay that computes nothing."""

from __future__ import annotations

import itertools
import math
import os
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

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

_ROUNDS, _SECONDS, _MOST_LOST = 9, 3.0, 0.002
_RATES = (500, 1000, 1500, 2000, 3000, 4000, 5000, 6000)
_MOST_LATENCY = 5000.0  # µs; over this a queue is standing


class Load(NamedTuple):
    median: Any  # µs from publishing an IMU sample to receiving its odometry
    slow: Any  # the 99th percentile
    cpu: Any  # % of a core
    lost: Any
    start: Any  # s until it subscribed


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
    median, slow = np.percentile(latency, [50, 99])
    return Load(median, slow, 100 * cpu / _SECONDS, 1 - len(odom) / len(sent), start)


def _compare(what: str, pair: Any, unit: str, target: float | None = None) -> Result:
    ours, peer = pair
    return Result(
        f"Node at 1 kHz: {what}",
        f"{ours:.0f} {unit}",
        f"relay {peer:.0f} {unit}",
        ours / peer,
        target,
    )


def _highest_rate() -> int:
    def holds(rate: int) -> bool:
        load = _load("estimator", rate)
        return load.lost < _MOST_LOST and load.median < _MOST_LATENCY

    # A second try, because one stall of the machine fails a run.
    return max(itertools.takewhile(lambda rate: holds(rate) or holds(rate), _RATES), default=0)


def measure() -> Iterator[Result]:
    if not has_ros():
        yield Result("Node", "not measured: there is no ROS 2 here")
        return
    isolate()
    Estimator(Config())  # so that the node's start is a warm one
    began, stolen = time.monotonic(), _stolen_seconds()
    rounds = np.array(
        [[_load(name, 1000.0) for name in ("estimator", "relay")] for _ in range(_ROUNDS)]
    )
    share = (_stolen_seconds() - stolen) / (time.monotonic() - began) / (os.cpu_count() or 1)
    # Each field holds ours and the relay's.
    best, typical, mean = (Load(*of(rounds, axis=0).T) for of in (np.min, np.median, np.mean))
    yield _compare("median latency, middle round", typical.median, "µs", 2.0)
    yield _compare("median latency, best round", best.median, "µs", 2.0)
    yield _compare("99th percentile, middle round", typical.slow, "µs")
    yield _compare("CPU", typical.cpu, "%", 2.0)
    lost, missed = 100 * mean.lost, "" if mean.lost[0] < _MOST_LOST else " MISSED"
    yield Result("Node at 1 kHz: lost", f"{lost[0]:.2f} %{missed}", f"relay {lost[1]:.2f} %")
    # On a virtual machine whose host is busy, latency measures the host.
    yield Result("Node at 1 kHz: CPU time taken by the host meanwhile", f"{100 * share:.0f} %")
    yield Result(
        "Node: warm start", f"{typical.start[0]:.1f} s", "3 s allowed", typical.start[0] / 3, 1.0
    )
    yield Result("Node: highest rate held", f"{_highest_rate()} Hz")
