"""The trials of the fused mode, each beside the paper's filter and beside fused less one part."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..samples import BeltSample
from ..sim.scenario import Scenario
from ..sim.trial import Trial
from .paper import paper_settings
from .runs import Start, seeded_runs

SETTLED = 5.0  # s


class Challenge(NamedTuple):
    scenario: Scenario
    targets: dict[str, float]  # RMS after SETTLED; empty where the trial only informs
    part: str  # that it depends on: a parameter of `fused`, or "belt"
    start: Start = Start()
    long: bool = False


CHALLENGES = {
    "Case A": Challenge(Scenario(), {"position": 0.01, "velocity": 0.022}, "camera"),
    "Level surface": Challenge(Scenario("level"), {"yaw": 0.005}, "camera"),
    "Case D": Challenge(Scenario("tm3"), {"tilt": 0.01}, "deck_error"),
    "Case A, no camera, 0.5 m wrong": Challenge(
        Scenario(camera="none"), {"position": 0.08}, "contact_from_state", Start(shift=(0.5, 0, 0))
    ),
    "Every fifth stance slides 5 cm": Challenge(Scenario(slide=0.05), {"velocity": 0.03}, "slip"),
    "Belt at 0.5 m/s": Challenge(Scenario(motion="belt"), {"velocity": 0.03}, "belt"),
    "10 minutes on a ship's deck": Challenge(
        Scenario("ship", "walk", duration=600.0), {"place": 0.02}, "camera", long=True
    ),
    "Case D, no camera": Challenge(
        Scenario("tm3", camera="none"), {"tilt": math.inf}, "deck_error"
    ),
    "Rolling feet, early contacts, shocks": Challenge(
        Scenario(foot_roll=0.2, contact_lead=0.03, shock=30.0),
        {"velocity": math.inf, "tilt": math.inf},
        "slip",
    ),
    "3 s blind, a tenth of poses wild": Challenge(
        Scenario(blackout=(4.0, 7.0), outliers=0.1), {"position": math.inf}, "camera"
    ),
}
VARIANTS = ("fused", "without", "inekf_drs")


def run_challenge(name: str, variant: str, seeds: int = 10) -> dict[str, float]:
    """RMS errors over the seeds. A long trial has one seed, and its first and last minute too."""
    scenario, targets, part, start, long = CHALLENGES[name]
    # The paper's filter keeps its own noise: with less, it can stick at these first errors.
    matched = {**scenario.noise.as_settings(), "mode": "fused"}
    settings = paper_settings(variant) if variant == "inekf_drs" else matched
    if variant == "without" and part != "belt":
        settings[f"fused.{part}"] = False
    skip = BeltSample if variant == "without" and part == "belt" else ()
    runs = list(seeded_runs(Trial(scenario), settings, start, 1 if long else seeds, skip))
    result = {
        quantity: math.hypot(*(run.rms(quantity, SETTLED) for run in runs)) / math.sqrt(len(runs))
        for quantity in targets
    }
    if long:
        result["place, first minute"] = runs[0].rms("place", SETTLED, 60.0)
        result["place, last minute"] = runs[0].rms("place", scenario.duration - 60.0)
    return result
