"""The estimator and the ArUco node, for Digit or for the robot that `config` describes."""

from typing import Any

from launch import LaunchDescription
from launch.actions import OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from drs_inekf_ros import launching
from drs_inekf_ros.launching import TOPIC_ARGUMENTS, is_on, shipped, value
from drs_inekf_ros.messages import names
from drs_inekf_ros.parameters import to_values
from drs_inekf_ros.sensing.urdf import read_urdf


def nodes(context: Any) -> list[Node]:
    config = launching.config_of(context)
    remappings = [(topic, value(context, name)) for name, topic in TOPIC_ARGUMENTS.items()]
    contacts = filter(None, value(context, "contact_topics").replace(" ", "").split(","))
    remappings += zip(map(names.contact_topic, config.robot.feet), contacts, strict=False)
    clock = {"use_sim_time": is_on(context, "use_sim_time")}

    def node(package: str, executable: str, parameters: dict[str, Any], **options: Any) -> Node:
        # Unwrapped, launch would read every string as YAML.
        typed = {
            k: ParameterValue(v, value_type=str) if isinstance(v, str) else v
            for k, v in parameters.items()
        }
        return Node(
            package=package,
            executable=executable,
            namespace=value(context, "namespace"),
            parameters=[{**typed, **clock}],
            remappings=[(old, new) for old, new in remappings if old != new],
            output="screen",
            **options,
        )

    ours = {name: setting for name, setting in to_values(config).items() if setting != []}
    started = [node("drs_inekf_ros", "estimator_node", ours, on_exit=Shutdown())]
    if is_on(context, "aruco") and config.markers.layout:
        started.append(node("drs_inekf_ros", "aruco_node", ours))
    if is_on(context, "rviz"):
        started.append(node("rviz2", "rviz2", {}, arguments=["-d", shipped("config/digit.rviz")]))
    if is_on(context, "state_publisher") and config.robot.urdf:
        description = {"robot_description": read_urdf(config.robot)}
        started.append(node("robot_state_publisher", "robot_state_publisher", description))
    return started


def generate_launch_description() -> LaunchDescription:
    arguments = launching.declare(
        config=(shipped("config/digit.yaml"), "A ROS parameter file."),
        mode=("", "Overrides the config's mode."),
        layout=("", "Overrides the config's markers.layout."),
        namespace=("", "Of the nodes and their topics."),
        use_sim_time=("false", "Whether to follow /clock."),
        aruco=("true", "Start the ArUco node, if there is a marker layout."),
        rviz=("false", "Start RViz."),
        contact_topics=(
            "",
            "Topics for the feet, in the order of robot.feet, with commas between.",
        ),
        **{name: (topic, f"Remaps {topic}.") for name, topic in TOPIC_ARGUMENTS.items()},
    )
    arguments += launching.declare(
        state_publisher=(LaunchConfiguration("rviz"), "Start robot_state_publisher, as RViz needs.")
    )
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
