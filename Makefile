PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PIP := $(BIN)/python -m pip install --quiet

.PHONY: fly quick test lint bench sample

fly: $(VENV)/.flight
	$(BIN)/srlf fly --policy sppof.onnx --arena lab.yaml --sim

quick: lint
	$(BIN)/python -m pytest -n 2 -m "not realtime and not slow"

test: lint
	$(BIN)/python -m pytest -n 2 -m "not realtime"
	$(BIN)/python -m pytest -n 3 -m realtime

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.flight
	$(PIP) -e ".[bench]"
	$(BIN)/python -m benchmarks.speed

# The tests verify the sample log, so it is flown again whenever the filter or sppof.onnx changes.
sample: $(VENV)/.flight
	$(BIN)/srlf fly --policy sppof.onnx --arena lab.yaml --sim --fast --disturbance fan --log logs/run.csv --force
	$(BIN)/python docs/draw_dashboard.py logs/run.csv docs/dashboard.png

$(VENV)/.flight: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) -e .
	touch $@

# torch goes first, pinned, so that the train extra does not pick a multi-gigabyte build.
$(VENV)/.development: $(VENV)/.flight
	$(PIP) torch==2.13.0
	$(PIP) -e ".[train,cluster,dev]"
	touch $@
