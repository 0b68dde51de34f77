PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet -c $(VENV)/constraints.txt

# Nothing started here may reach a real robot.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: env demo test test-oldest lint study bench

env: $(VENV)/.ready

$(VENV)/.ready: setup.py tools/make_env.sh tools/requirements-rosidl.txt
	tools/make_env.sh $(PYTHON) $(VENV)
	touch $@

$(VENV)/.dev: $(VENV)/.ready tools/requirements-dev.txt
	$(PIP) -r tools/requirements-dev.txt
	$(PIP) --no-deps example-robot-data==6.0.0
	touch $@

demo: env
	$(BIN)/drs-inekf demo --out out/demo

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: lint
	$(BIN)/python -m pytest

study: env
	$(BIN)/drs-inekf study --out out/study

bench: env
	$(PIP) gtsam==4.3.0
	$(BIN)/drs-inekf bench

# Python 3.10, NumPy 1.21, no Numba and the stock executor, with each of two old OpenCVs.
OLD_PYTHON ?= python3.10
OLD := .venv-oldest
OLD_PIP := $(OLD)/bin/python -m pip install --quiet
OLD_PYTEST := DRS_INEKF_EXECUTOR=stock $(OLD)/bin/python -m pytest

$(OLD)/.ready: setup.py tools/requirements-oldest.txt
	$(OLD_PYTHON) -m venv $(OLD)
	touch $(OLD)/COLCON_IGNORE
	$(OLD_PIP) -e '.[ros,test]' pypdfium2 -r tools/requirements-rosidl.txt
	$(OLD)/bin/python tools/build_tf2_msgs.py
	$(OLD_PIP) --no-deps -r tools/requirements-oldest.txt
	touch $@

test-oldest: $(OLD)/.ready
	$(OLD_PIP) --no-deps opencv-contrib-python-headless==4.5.4.60
	$(OLD_PYTEST) -m 'not packaging'
	$(OLD_PIP) --no-deps opencv-contrib-python-headless==4.6.0.66
	$(OLD_PYTEST) -k 'marker or image or aruco or recordings or scenario'
