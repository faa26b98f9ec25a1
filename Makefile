# `make demo` and `make test` set up what they need. Source a ROS 2 installation first to use it in
# place of the ROS wheels.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --no-compile --constraint requirements/pins.txt
INSTALLED := .venv/.installed
BUILT := install/.built

ifdef ROS_DISTRO
  VENV_FLAGS := --system-site-packages
else
  ROS_WHEELS := requirements/ros.txt
endif

.PHONY: setup demo check test lint clean

setup: $(BUILT)

demo: setup
	scripts/with_ros python examples/demo $(if $(filter-out 0,$(HEADLESS)),--headless)

# The tests over DDS move a simulated arm in real time, so they get the cores to themselves.
DDS_TESTS := test/tt_ros $(wildcard test/*/ros) test/system test/upstream
test: setup
	scripts/with_ros python -m pytest -n 2 --dist loadfile --no-loadscope-reorder $(addprefix --ignore ,$(DDS_TESTS))
	scripts/with_ros python -m pytest $(DDS_TESTS)

check: lint setup
	scripts/with_ros python -m pytest -n 2 -m "not slow" $(addprefix --ignore ,$(DDS_TESTS))

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

clean:
	rm -rf .venv build install log

$(INSTALLED): pyproject.toml $(wildcard requirements/*.txt)
	$(PYTHON) -m venv $(VENV_FLAGS) .venv
	$(PIP) torch
	$(PIP) --editable . --requirement requirements/dev.txt $(addprefix --requirement ,$(ROS_WHEELS))
	$(if $(ROS_WHEELS),$(BIN)/python scripts/relocate_ros_wheels.py)
	$(BIN)/python -m compileall -qq -j0 .venv/lib || true  # pip would use one core
	touch $@

$(BUILT): $(INSTALLED) CMakeLists.txt package.xml $(wildcard action/* msg/* srv/* config/* launch/*.py moveit_plugin/*/* segment_controller/*/*)
	. $(BIN)/activate && AMENT_PREFIX_PATH=$${AMENT_PREFIX_PATH:-$(CURDIR)/.venv} \
	  colcon build --paths . --cmake-args -DBUILD_TESTING=OFF >/dev/null  # its output is in log/
	touch $@
