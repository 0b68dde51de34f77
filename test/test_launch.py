"""The integration scenarios under launch_testing, through digit.launch.py."""

import sys
import tempfile
import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch_testing", reason="launch_testing is not installed")

# `launch_test` runs this file without pytest's path and conftest.
sys.path.insert(0, str(Path(__file__).parent))

import launch_testing.actions
import launch_testing.asserts
from launch import LaunchDescription

from drs_inekf_ros.launching import include_nodes
from drs_inekf_ros.nodes.processes import isolate
from support.scenarios import NAMESPACE, SCENARIOS


@pytest.mark.launch_test
@launch_testing.parametrize("name", list(SCENARIOS))
def generate_test_description(name):
    isolate()
    folder = tempfile.TemporaryDirectory()
    config = SCENARIOS[name].prepare(Path(folder.name))
    nodes = include_nodes({"config": str(config), "namespace": NAMESPACE})
    return LaunchDescription([nodes, launch_testing.actions.ReadyToTest()]), {"folder": folder}


class TestScenario(unittest.TestCase):
    def test_scenario(self, name, folder):
        SCENARIOS[name].verify(Path(folder.name))


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_nodes_exit_cleanly(self, proc_info, folder):
        folder.cleanup()
        launch_testing.asserts.assertExitCodes(proc_info)
