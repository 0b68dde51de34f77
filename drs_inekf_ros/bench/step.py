"""The whole estimator for one IMU sample: kinematics, contacts, surface, camera and outputs."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Iterator

from ..estimator import Estimator
from ..filters.jit import COMPILED
from ..parameters import load_config
from ..sim.recording import settings_for
from ..sim.scenario import Scenario
from ..sim.trial import Trial, Truth
from .timing import Result, side_by_side

_PAPER_BUDGET = 1000.0  # µs


def _microseconds(mode: str) -> float:
    trial = Trial(Scenario(rate=1000.0, duration=5.0 if COMPILED else 1.6, camera_delay=0.0))
    samples = [sample for _, sample in trial.samples() if not isinstance(sample, Truth)]
    config = load_config(None, {**settings_for(trial), "mode": mode})

    def run() -> None:
        estimator = Estimator(config)
        estimator.with_surface = False
        for sample in samples:
            estimator.add(sample)

    return side_by_side(3, run)[0] / trial.ticks * 1e6


def _in_child(code: str, **env: str) -> tuple[str, float]:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code], env={**os.environ, **env}, stdout=subprocess.PIPE, check=True
    )
    return done.stdout.decode(), time.perf_counter() - start


def measure() -> Iterator[Result]:
    for mode in ("inekf_drs", "fused"):
        if COMPILED:
            yield Result(f"Estimator step, {mode}", f"{_microseconds(mode):.0f} µs")
        code = f"from {__name__} import _microseconds; print(_microseconds('{mode}'))"
        plain = float(_in_child(code, DRS_INEKF_JIT="0")[0])
        yield Result(
            f"Estimator step, {mode}, no Numba",
            f"{plain:.0f} µs",
            "the paper's 1 ms",
            plain / _PAPER_BUDGET,
            1.0,
        )
