PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
ENV = $(VENV)/.installed
DEV = $(VENV)/.installed-dev

.PHONY: run test lint accuracy

run: $(ENV)
	$(BIN)/stablefit run configs/uni_s1.yaml

test: $(DEV)
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The studies behind docs/accuracy.md. They take about 20 minutes.
accuracy: $(ENV)
	for study in against_exact calibration recovery model_choice; do $(BIN)/python benchmarks/$$study.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(ENV): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(DEV): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(ENV)

include paper.mk bench.mk
