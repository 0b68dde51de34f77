"""Image to pose, beside OpenCV's detection alone."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from ..config import Markers
from ..sensing.markers import MarkerLocator
from ..sim.images import CHEST_CAMERA
from ..sim.scenario import Scenario
from ..sim.trial import Picture, Trial
from .timing import Result, side_by_side


def measure() -> Iterator[Result]:
    trial = Trial(Scenario(camera="images", duration=2.0))
    pictures = (sample for _, sample in trial.samples() if isinstance(sample, Picture))
    images = [cv2.imdecode(np.frombuffer(p.jpeg, np.uint8), cv2.IMREAD_GRAYSCALE) for p in pictures]
    locator = MarkerLocator(trial.layout(), Markers())
    cv2.setNumThreads(1)  # as in the node

    def locate() -> None:
        if not all(locator.locate(0, image, CHEST_CAMERA).pose for image in images):
            raise AssertionError("an image gave no pose, so the time means nothing")

    times = side_by_side(9, locate, lambda: [locator.detect(image) for image in images])
    ours, peer = (t / len(images) * 1e3 for t in times)
    yield Result(
        "ArUco at 1280×720", f"{ours:.2f} ms", f"detection {peer:.2f} ms", ours / peer, 1.2
    )
