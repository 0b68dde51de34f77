"""Simulated walks on ground that is not one plane, and on feet that sink or pivot."""

import numpy as np

from drs_inekf_ros.sim.gait import Gait
from drs_inekf_ros.sim.scenario import Scenario
from drs_inekf_ros.sim.surfaces import turn
from drs_inekf_ros.sim.trial import Trial
from support.robots import config_of, trial_of


def walk(robot, **options):
    """Half a circle on level ground, from y = 0 to y = 3 m. The robot is `digit` or `go2`."""
    options = {"surface": "level", "motion": "walk", "camera": "none", "duration": 15.0, **options}
    if robot == "digit":
        return Trial(Scenario(rate=200.0, **options))
    return trial_of(robot, config_of(robot).robot, **options)


class Uneven(Gait):
    """`height` is the ground's, as a function of y. A sole lies along it."""

    def __init__(self, scenario, height):
        super().__init__(scenario)
        self._height = height

    def base(self, t):
        R, p = super().base(t)
        # The body rises smoothly, whatever the ground does: a Gaussian blur of its height.
        grid = np.linspace(-2.0, 5.0, 1401)
        weights = np.exp(-0.5 * ((p[:, 1:2] - grid) / 0.2) ** 2)
        p[:, 2] += weights @ self._height(grid) / weights.sum(axis=1)
        return R, p

    def sole(self, foot, t):
        R, p = super().sole(foot, t)
        y = p[:, 1]
        grade = (self._height(y + 1e-6) - self._height(y - 1e-6)) / 2e-6
        p[:, 2] += self._height(y)
        return turn("x", np.arctan(np.where(np.abs(grade) < 1, grade, 0))) @ R, p


class Sinking(Gait):
    """Each foot sinks at `rate` for as long as it stands."""

    def __init__(self, scenario, rate):
        super().__init__(scenario)
        self._rate = rate

    def sole(self, foot, t):
        (R, p), stride = super().sole(foot, t), self._scenario.stride
        stance = self._scenario.duty * stride
        p[:, 2] -= self._rate * np.interp(
            self._stride(foot, t)[1], [0, stance, stride], [0, stance, 0]
        )
        return R, p


class Pivoting(Gait):
    """It stands until `wait`. From then on its stance feet circle it at `rate`, as real ones do."""

    def __init__(self, scenario, rate, wait):
        super().__init__(scenario)
        self._rate, self._wait = rate, wait

    def _clock(self, t):
        late = np.maximum(t - self._wait, 0.0)
        return late - 0.2 * (1 - np.exp(-late / 0.2))

    def base(self, t):
        # The gait's own start has a foot in the air, and this one none.
        return super().base(self._clock(t) + self._double_support)

    def loads(self, t, lead=0.0):
        return super().loads(self._clock(t) + self._double_support, lead)

    def sole(self, foot, t):
        t = self._clock(t) + self._double_support
        R, p = super().sole(foot, t)
        since, stride = self._stride(foot, t)[1], self._scenario.stride
        stance = self._scenario.duty * stride
        spin = turn("z", self._rate * np.interp(since, [0, stance, stride], [0, stance, 0]))
        centre = self.path(t)[0]
        return spin @ R, centre + (spin @ (p - centre)[..., None])[..., 0]

    @property
    def _double_support(self):
        return 0.48 * self._scenario.stride
