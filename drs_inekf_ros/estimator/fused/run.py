"""What `fused` remembers. Everything is in the surface's frame, unless its name says otherwise."""

from __future__ import annotations

from collections.abc import Sequence

from ...filters.small import Mat, Vec
from ...filters.state import ScalarState, VectorState
from ...filters.structs import Struct
from ..kernel.run import Foot, Run


class Reading(Struct):
    """A stance leg in this step, in the IMU's frame."""

    reach: Vec
    reach_cov: Mat
    axes: Mat  # the sole's, as rows
    normal_variance: float  # of one reading, on each axis
    twist_variance: float


class Rolling(Struct):
    attitude: Mat  # the foot's at the last reading, in the frame of `FusedRun.unaided_R`
    lever: Vec  # from the point that touches to the foot's frame
    velocity: Vec  # that rolling gives that frame, smoothed


class Sole(Struct):
    tilt: VectorState  # lasting, along its own x and y: an ankle's zero, or a slope
    heading: ScalarState
    has_heading: bool
    read_at: float
    gap: Vec  # its normal less the surface's, smoothed while it rests
    scatter: float  # the variance about that
    rested_for: float
    steady_miss: Vec  # a tilt that it has kept against the filter's belief,
    steady_since: float  # and since when
    was_level: bool
    on_slope: bool  # it had lain level, and then found tilted ground


class FusedFoot(Foot):
    reading: Reading
    is_new: bool  # this reading anchored it
    rolling: Rolling
    sole: Sole
    mean_miss: Vec  # its whitened innovation, smoothed
    slip_share: float  # of its time in stance,
    restless_share: float  # and with its rocking
    is_on_floor: bool  # this stance has been compared with the floor
    reach_sum: Vec  # over this window of standing still,
    mean_reach: Vec  # and the last window's mean


class Deck(Struct):
    up: VectorState  # γ
    rate: VectorState  # ω
    acceleration: VectorState  # f − g γ
    velocity: VectorState
    world_R: Mat
    world_p: Vec
    is_sensed: bool  # whether something other than the robot tells its motion now
    heard_at: float
    sensor_period: float
    smooth_acceleration: Vec
    smooth_rate: Vec
    gravity: Vec  # −f over this step
    sure_gravity: Vec  # these two are for Jacobians
    sure_rate: Vec
    reveals_place: bool


class DeckError(Struct):
    """The sensor reports the orientation Rˢ exp(tilt)."""

    tilt: VectorState
    rate: VectorState
    is_watched: bool
    is_faulty: bool
    unchanged_at: float  # the last time that the evidence agreed with `is_faulty`


class Floor(Struct):
    height: ScalarState
    sink: ScalarState  # how fast feet seem to rise early in a stance
    is_known: bool
    is_level: bool
    slope: Vec  # by the soles, or by feet that stand together
    place: Vec  # the robot's, at the last landing
    stride: Vec  # from one landing to the next, smoothed
    promised_rise: float  # by the slope, since it appeared
    false_grade: float  # a slope that the heights did not bear out
    last_miss: float
    misses: int  # in a row, and alike


class Stillness(Struct):
    turned: Vec  # ∫ (gyro − Rᵀ ω) dt
    since: float
    count: int
    sums: Vec  # over this window: `turned`,
    time_sum: float  # the time,
    scatter: float  # and the gyro's squared changes
    last_gyro: Vec
    has_mean: bool  # of the last window
    mean: Vec
    mean_time: float


class Camera(Struct):
    has_spoken: bool
    used_at: float
    refused_since: float
    agreed_since: float  # the refused poses, with each other
    missed_turn: Vec
    missed_shift: Vec


class Witness(Struct):
    """What the legs have had to correct in the IMU's account, as an acceleration."""

    predicted_v: Vec
    lately: Vec
    with_bias: Vec  # and what the accelerometer's bias has taken up


class FusedRun(Run):
    feet: Sequence[FusedFoot]
    own_rate: Vec  # the IMU's against the surface over this step, in its own axes
    unaided_R: Mat  # its integral, which no correction moves
    belt: Vec
    pivot: ScalarState  # the rate at which walking feet circle the robot
    sole_pivot: ScalarState  # and turn on the spot
    no_footing_for: float
    deck: Deck
    deck_error: DeckError
    witness: Witness
    floor: Floor
    stillness: Stillness
    camera: Camera
