"""Config and layout files, as people save them and as they get them wrong."""

import pytest

from drs_inekf_ros import files, parameters
from drs_inekf_ros.config import Config
from drs_inekf_ros.errors import ConfigError
from drs_inekf_ros.estimator import Estimator
from drs_inekf_ros.parameters import load_config
from drs_inekf_ros.sensing.layout import load_layout

PLAIN = """/**:
  ros__parameters:
    # tilt in °
    mode: fused
    contact: {force_on: 130.0}
    noise:
      gyro: 0.001
    robot: {flat_feet: false}
"""
LAYOUT = "dictionary: DICT_4X4_50\nmarkers:\n  - {id: 8, size: 0.15, xyz: [0, 1e-1, 0]}\n"
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
}


def loaded(tmp_path, data, load=load_config):
    path = tmp_path / "file.yaml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return load(str(path))


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_encodings(tmp_path, save):
    config = loaded(tmp_path, save(PLAIN))
    assert (config.mode, config.contact.force_on, config.noise.gyro) == ("fused", 130.0, 0.001)
    assert loaded(tmp_path, save(LAYOUT), load_layout).markers[0][:3] == (8, 0.15, (0, 0.1, 0))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.001", "1e-3"),
        ("130.0", "130"),
        ("130.0", "0130"),
        ("130.0", "'130.0'"),
        ("false", "No"),
        ("/**", "estimator_node"),
        ("/**:\n", "controller:\n  ros__parameters: {gain: 3}\n/robot/my_estimator:\n"),
        ("noise:\n      gyro", "use_sim_time: true\n    initial:\n    noise.gyro"),
        ("{force_on: 130.0}", "{<<: {force_on: 130.0}}"),
    ],
)
def test_other_ways_to_write_the_same(tmp_path, old, new):
    assert loaded(tmp_path, PLAIN.replace(old, new)) == loaded(tmp_path, PLAIN)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gyro:", "giro:", "unknown parameter 'noise.giro'. The nearest is noise.gyro"),
        ("0.001", "-0.001", "noise.gyro must be at least 0"),
        ("0.001", "small", "noise.gyro must be a finite number"),
        ("0.001", "0,001", "noise.gyro must be a finite number"),
        ("0.001", ".nan", "noise.gyro must be a finite number"),
        ("0.001", "0.001\n      gyro: 0.002", "line 8: 'gyro' is set twice"),
        ("fused", "fuse", "mode must be one of"),
        ("130.0", "40", "force_off .* must be below"),
        ("false", "maybe", "true or false"),
        ("flat_feet: false", "feet: left_sole", "must be a list"),
        ("flat_feet: false", f"feet: {list('abcdefghijk')}", "the limit is 1 to 10"),
        ("flat_feet: false", "foot_offsets: {toe: [0, 0, 0]}", "toe is not in robot.feet"),
        ("contact: {force_on: 130.0}", "contact: wrench", "'contact' is a group"),
        ("    noise:\n  ", "  noise:\n", "'noise' is beside ros__parameters"),
        ("    robot", "robot", "'robot' is outside ros__parameters"),
        ("    noise", "\tnoise", "line 6 is not valid YAML"),
        ("ros__parameters", "ros_parameters", "not a ROS parameter file"),
        (PLAIN, "", "not a ROS parameter file"),
        (PLAIN, "#" * 300_000, "limit of 256 KiB"),
        (PLAIN, "[" * 5000, "limit of 20 levels"),
        (PLAIN, "a: &a 1\nb: [" + "*a, " * 3000 + "]", "limit of 2000 aliases"),
        (PLAIN, BOMB, "expand over the limit"),
        (PLAIN, "a: &a [*a]", "expand over the limit"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_config_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(ConfigError, match=message):
        loaded(tmp_path, PLAIN.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4X4", "4x4", "nearest are DICT_4X4_50"),
        ("id: 8", "id: 50", "ids 0 to 49"),
        ("id: 8", "id: 1.5", "whole number"),
        ("0.15", "150", "in metres"),
        ("size", "side", "unknown key 'side'. The nearest is size"),
        ("[0, 1e-1, 0]", "[0, 0]", "needs 3 numbers"),
        ("]}\n", "]}\n  - {id: 8, size: 1, xyz: [0, 0, 0]}", "listed twice"),
        ("]}\n", "]}\n" + "  - {id: 8, size: 1, xyz: [0, 0, 0]}\n" * 1000, "limit is 1 to 1000"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_layout_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(ConfigError, match=message):
        loaded(tmp_path, LAYOUT.replace(old, new), load_layout)


def test_a_misspelt_joint_is_refused():
    with pytest.raises(ConfigError, match="nearest are left_knee"):
        Estimator(load_config(None, {"joints.offsets.left_kne": 0.1}))


def test_paths_are_relative_to_the_file(tmp_path):
    config = loaded(tmp_path, PLAIN + "    markers: {layout: deck/markers.yaml}\n")
    assert config.markers.layout == str(tmp_path / "deck" / "markers.yaml")


def test_the_defaults_are_table_i_and_survive_ros_parameters():
    paper = load_config("package://drs_inekf_ros/config/paper.yaml")
    assert paper.noise == Config().noise and paper.mode == Config().mode == "inekf_drs"
    config = load_config(None, {"robot.foot_offsets.left_sole": [0, 0, 1], "joints.names.a.b": "c"})
    assert parameters.with_values(Config(), parameters.to_values(config)) == config


def test_the_shipped_files_open():
    config = load_config("package://drs_inekf_ros/config/digit.yaml")
    assert config.mode == "fused" and len(load_layout(config.markers.layout).markers) == 9
    rviz = files.read_yaml(files.resolve("package://drs_inekf_ros/config/digit.rviz"))
    assert (
        rviz["Visualization Manager"]["Global Options"]["Fixed Frame"] == config.publish.odom_frame
    )


def test_noise_that_nobody_set_follows_the_mode():
    fused = parameters.load_config(None, {"noise.gyro": 0.01, "mode": "fused"})
    assert (fused.noise.gyro, fused.noise.accel, Config(mode="fused").noise.accel) == (
        0.01,
        0.005,
        0.005,
    )
    assert parameters.with_values(fused, {"mode": "ekf_drs"}).noise == Config().noise
    paper = parameters.load_config("package://drs_inekf_ros/config/paper.yaml", {"mode": "fused"})
    assert paper.noise.accel == 0.4 and type(parameters.to_values(fused)["noise.accel"]) is float


def test_a_sole_in_millimetres_is_refused():
    with pytest.raises(ConfigError, match="in metres"):
        parameters.load_config(None, {"robot.sole_size": [170, 60]})
