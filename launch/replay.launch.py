"""digit.launch.py on a bag, through `ros2 bag play`. It takes that file's arguments too."""

from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import ExecuteProcess, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessIO

from drs_inekf_ros import launching
from drs_inekf_ros.errors import DrsError
from drs_inekf_ros.launching import is_on, value


def player(context: Any) -> list[Any]:
    if not Path(value(context, "bag")).exists():
        raise DrsError(f"there is no bag at {value(context, 'bag')}. Check the path")
    command = ["ros2", "bag", "play", value(context, "bag"), "--clock"]
    command += ["--rate", value(context, "speed"), "--delay", value(context, "delay")]
    on_exit = Shutdown() if is_on(context, "exit_at_end") else None
    waiting = [ExecuteProcess(cmd=command, output="screen", on_exit=on_exit)]

    def when_ready(event: Any) -> Any:
        # The estimator may compile for a minute before it subscribes, so no fixed delay would do.
        return waiting.pop() if waiting and b"Ready, in mode" in event.text else None

    return [RegisterEventHandler(OnProcessIO(on_stdout=when_ready, on_stderr=when_ready))]


def generate_launch_description() -> LaunchDescription:
    arguments = launching.declare(
        bag=(None, "The bag to play."),
        speed=("1.0", "Times real time."),
        delay=("3.0", "Seconds for the player and the nodes to find each other."),
        exit_at_end=("true", "Stop the nodes when the bag ends."),
    )
    nodes = launching.include_nodes({"use_sim_time": "true"})
    return LaunchDescription([*arguments, OpaqueFunction(function=player), nodes])
