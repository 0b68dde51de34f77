PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Nothing started here may reach a real robot.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: env demo test lint study bench

env: $(VENV)/.ready

$(VENV)/.ready: setup.py tools/make_env.sh tools/requirements-rosidl.txt
	tools/make_env.sh $(PYTHON) $(VENV)
	touch $@

$(VENV)/.dev: $(VENV)/.ready tools/requirements-dev.txt
	$(BIN)/python -m pip install --quiet -r tools/requirements-dev.txt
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
	$(BIN)/python -m pip install --quiet -e '.[bench]'
	$(BIN)/drs-inekf bench
