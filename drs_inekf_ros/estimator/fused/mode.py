"""What `fused` is made of."""

from __future__ import annotations

from collections.abc import Callable

from ...config import Config
from ...filters.jit import entry
from ...filters.small import Array
from ...filters.structs import view
from ..kernel.model import Mode, Model, compiled_hooks
from ..kernel.step import stepper
from .camera import CAMERA
from .deck import DECK, PLACE_FROM_TURNING
from .deck_error import DECK_ERROR
from .deck_output import DECK_OUTPUT
from .floor import FLOOR
from .footholds import FOOTHOLDS, LANDINGS
from .headings import HEADINGS
from .imu import IMU, STATUS
from .odometry import ODOMETRY
from .pivot import PIVOT
from .rolling import ROLLING
from .run import FusedRun
from .slip import SLIP
from .soles import SOLES
from .still_ground import STILL_GROUND
from .stillness import STILLNESS
from .witness import WITNESS

# Each model in the order that it runs, and when it is wanted.
MODELS: list[tuple[Model, Callable[[Config], bool]]] = [
    (IMU, lambda c: True),
    (STILL_GROUND, lambda c: c.surface.source == "static"),
    (DECK, lambda c: c.surface.source != "static"),
    (PLACE_FROM_TURNING, lambda c: c.fused.contact_from_state),
    (WITNESS, lambda c: True),
    (DECK_ERROR, lambda c: c.surface.source == "odometry" and c.fused.deck_error),
    (ODOMETRY, lambda c: c.surface.source == "odometry"),
    (LANDINGS, lambda c: True),
    (ROLLING, lambda c: c.fused.slip or not c.robot.flat_feet),
    (PIVOT, lambda c: True),
    (SLIP, lambda c: c.fused.slip),
    (FOOTHOLDS, lambda c: True),
    (SOLES, lambda c: c.robot.flat_feet),
    (HEADINGS, lambda c: c.robot.flat_feet and c.fused.heading),
    (FLOOR, lambda c: c.surface.flat),
    (STILLNESS, lambda c: True),
    (CAMERA, lambda c: c.fused.camera),
    (DECK_OUTPUT, lambda c: c.surface.source != "static"),
    (STATUS, lambda c: True),
]

_HOOKS = compiled_hooks([model for model, _ in MODELS])
_advance = stepper(_HOOKS)


@entry
def advance(words: Array, head: int, redo_from: float, with_surface: bool) -> bool:
    return _advance(view(FusedRun, words), head, redo_from, with_surface)


def mode_of(config: Config) -> Mode:
    models = [model for model, is_wanted in MODELS if is_wanted(config)]
    return Mode(
        models, FusedRun, _HOOKS, advance, uses_normal=config.robot.flat_feet, relative=True
    )
