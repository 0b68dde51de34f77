"""What one step hands to the next besides the filter's state. It is rewound with that state."""

from __future__ import annotations

from typing import NamedTuple

from ...filters.jit import kernel
from ...filters.small import Array
from ...filters.state import Fields, foot_count
from .settings import Settings

_memo = Fields()
ORIGIN = _memo(3)  # of the filter's positions, in the world
IMU_PERIOD = _memo()
LEGS_AT, LEGS_PERIOD = _memo(), _memo()
SURFACE = _memo(18)  # R, p, v and ω as reported
SURFACE_AGE, SURFACE_PERIOD = _memo(), _memo()
TURN_AXIS, SURE_VELOCITY = _memo(3), _memo(3)  # the surface's, free of jitter
SETTLED_AT = _memo()  # before this the filter is converging, and its innovations prove nothing
COASTED_AT = _memo()
HAS_PLACE = _memo()  # whether a camera has given the feet their levers
PLACE_OFFSET = _memo(3)  # the camera's place on the surface, less the estimate's own
GRAVITY_GAP = _memo(3)  # the mean acceleration that the filter has had to explain away
DECK_FAULTY, DECK_TIMER = _memo(), _memo()
NO_NORMAL_FOR, NO_FOOTING_FOR = _memo(), _memo()
CAMERA_USED_AT, CAMERA_REFUSED_SINCE, CAMERA_AGREED_SINCE = _memo(), _memo(), _memo()
CAMERA_MISS = _memo(6)
SURPRISE = _memo(3)  # latest χ² per degree of freedom: position, normal, camera
# Counts, which restarts carry over.
COUNTS = _memo.size
CAMERA_REFUSALS, REOPENINGS, SLIPS, ROLLS, IMU_GAPS = (_memo() for _ in range(5))
COUNT_NAMES = ("camera outliers", "gate recoveries", "slips", "rolls", "imu gaps")
SIZE = _memo.size

_foot = Fields()
DOWN = _foot()
LEVER = _foot(3)  # the contact point in the surface frame
FOOT_VELOCITY = _foot(3)
SLIPPED_AT, SLIPPING_UNTIL, ROLLING_UNTIL = _foot(), _foot(), _foot()
MEAN_MISS = _foot(6)  # whitened innovations, smoothed: normal (2, and a spare), position
NORMAL_GAP, NORMAL_WEIGHT = _foot(3), _foot()  # the sole's normal less the surface's, smoothed
NORMAL_REFUSED = _foot()  # share of the time
MEAN_SURPRISE = _foot()
FOOT_SIZE = _foot.size

SETTLING_TIME = 1.0


class Run(NamedTuple):
    x: Array
    P: Array
    memo: Array
    feet: Array  # a row a foot
    work: Array
    settings: Settings


@kernel
def feet_down(run: Run) -> int:
    count = 0
    for foot in range(foot_count(run.x)):
        count += int(run.feet[foot][DOWN])
    return count
