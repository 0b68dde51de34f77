"""What the launch files share. Only they import it, because it needs `launch`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration

from . import files
from .config import Config
from .messages import names
from .parameters import load_config

TOPIC_ARGUMENTS = {
    "imu_topic": names.IMU,
    "joint_states_topic": names.JOINTS,
    "surface_topic": names.SURFACE,
    "belt_topic": names.BELT,
    "camera_pose_topic": names.CAMERA_POSE,
    "image_topic": names.IMAGE,
    "camera_info_topic": names.CAMERA_INFO,
    "odom_topic": names.ODOM,
    "odom_surface_topic": names.ODOM_SURFACE,
}


def shipped(name: str) -> str:
    return str(files.resolve(f"package://{files.PACKAGE}/{name}"))


def declare(**arguments: tuple[Any, str]) -> list[Any]:
    """From a default, or None if there is none, and a description."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]


def value(context: Any, name: str) -> str:
    return LaunchConfiguration(name).perform(context)


def is_on(context: Any, name: str) -> bool:
    return value(context, name).lower() in ("true", "1", "yes", "on")


def config_of(context: Any) -> Config:
    """The `config` argument's file, with the overriding arguments that were given."""
    given = {"mode": value(context, "mode"), "markers.layout": value(context, "layout")}
    return load_config(
        value(context, "config"), {name: text for name, text in given.items() if text}
    )


def include_nodes(arguments: Mapping[str, Any]) -> Any:
    source = PythonLaunchDescriptionSource(shipped("launch/digit.launch.py"))
    return IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))
