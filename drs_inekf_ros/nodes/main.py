"""The nodes' executables. This module is light, so that Ctrl-C is clean from the first moment."""

from __future__ import annotations

import importlib
import os
import signal
import sys

from ..errors import DrsError


def run(module: str) -> int:
    if {"-h", "--help"} & set(sys.argv):
        print(f"usage: {module}_node --ros-args --params-file FILE [-p NAME:=VALUE] [-r FROM:=TO]")
        print("docs/reference.md lists its topics and parameters.")
        return 0
    # Until the node is up, being told to stop must interrupt even a long compilation.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    try:
        importlib.import_module(f"{__package__}.{module}").run()
    except DrsError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


def estimator() -> int:
    return run("estimator")


def aruco() -> int:
    return run("aruco")


if __name__ == "__main__":
    sys.exit(run(sys.argv[1]))
