"""What each sensor on the surface lets the filter know."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..estimator import Estimator
from ..sim.scenario import Scenario
from ..sim.trial import Trial
from . import runs

SOURCES = ("odometry", "pose", "imu", "none")
SETTINGS: dict[str, dict[str, Any]] = {
    "level, at rest": {"surface": "level", "camera": "none"},
    "ship": {"surface": "ship", "camera": "none"},
    "level, with a camera": {"surface": "level", "camera": "poses"},
}
_FIRST_SD = {"orientation": 0.5, "velocity": 1.0, "position": 1.0}
_LEARNT = 0.5  # of its first deviation


class Observability(NamedTuple):
    by_covariance: set[str]
    by_diagnostics: set[str]  # they speak only of yaw and place


def observability(source: str, setting: str, duration: float = 30.0) -> Observability:
    """What the filter's own Φ and H, with its noise, take from a wide prior to a narrow one."""
    trial = Trial(Scenario(motion="walk", duration=duration, source=source, **SETTINGS[setting]))
    settings = {**trial.scenario.noise.as_settings(), "mode": "fused", "initial.sd": _FIRST_SD}
    estimator = Estimator(runs.configure(trial, settings))
    runs.run(trial, estimator)
    latest: Any = estimator.latest
    on_surface = latest.on_surface
    pose, twist = np.sqrt(
        [on_surface.pose_covariance.diagonal(), on_surface.twist_covariance.diagonal()]
    )
    shares = {
        "velocity": twist[:3].max() / _FIRST_SD["velocity"],
        "tilt": np.sqrt(latest.in_world.pose_covariance.diagonal()[3:5].max())
        / _FIRST_SD["orientation"],
        "yaw": pose[5] / _FIRST_SD["orientation"],
        "place": pose[:2].max() / _FIRST_SD["position"],
    }
    said = {"yaw": estimator.yaw_source, "place": estimator.place_source}
    return Observability(
        {name for name, share in shares.items() if share < _LEARNT},
        {name for name, by in said.items() if by},
    )
