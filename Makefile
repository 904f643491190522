PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
ENV = $(VENV)/.installed
DEV = $(VENV)/.installed-dev
DOCS = $(VENV)/.installed-docs
# The benchmarks get an environment of their own, since ELFI holds Matplotlib back.
BENCH_VENV ?= .venv-bench
FLOORS_VENV ?= .venv-floors
PYTEST_FLAGS ?= -n 2 --dist worksteal

.PHONY: run test test-slow test-floors lint docs paper paper-sphere accuracy bench help bytecode

run: $(ENV) bytecode ## Run the paper's main experiment
	$(BIN)/stablefit run configs/uni_s1.yaml

test: $(DEV) bytecode ## Run the tests, and the examples in the docstrings
	$(BIN)/pytest $(PYTEST_FLAGS) -m "not slow"

test-slow: $(DEV) bytecode ## Run the long statistical comparisons, and the tests that kill workers or start a cluster
	$(BIN)/pytest $(PYTEST_FLAGS) -m slow

test-floors: $(FLOORS_VENV)/.installed ## Run the tests with the lowest version of each dependency; needs Python 3.11
	$(FLOORS_VENV)/bin/pytest $(PYTEST_FLAGS)

lint: $(DEV) ## Check the style and the types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(DOCS) ## Build the manual as a site, in build/site
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# Both paper targets skip finished runs and resume unfinished ones. To repeat a run, delete its folder.
paper: $(ENV) ## Make the paper's tables, and figures 1, 2 and 4
	$(BIN)/stablefit table --run --results results/paper --out results/paper/tables
	$(BIN)/stablefit figure 1 2 4 --run --results results/paper

paper-sphere: $(ENV) ## Make the paper's figure 3
	$(BIN)/stablefit figure 3 --run --results results/paper

accuracy: $(ENV) ## Repeat the studies of accuracy (about 20 minutes)
	$(BIN)/stablefit run method_ranking summary_ranking projection_ranking against_exact calibration calibration_masses \
		recovery_bi_k2 recovery_bi_k3 recovery_tri_k2 --out results/studies --force
	$(BIN)/python benchmarks/model_choice.py

bench: $(BENCH_VENV)/.installed ## Measure speed against peers; BENCH="library series" picks sections, BENCH=--quick is a trial
	$(BENCH_VENV)/bin/python -m benchmarks.speed $(BENCH)

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "%-14s%s\n", $$1, $$2}' $(MAKEFILE_LIST)

# Where PYTHONDONTWRITEBYTECODE is set, as in many containers, every worker would compile the package again.
bytecode: | $(BIN)/python
	@$(BIN)/python -m compileall -q stablefit

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(ENV): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# On a new Python, h5py and pyarrow may have no wheel yet, and they are hard to build.
$(DEV): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --only-binary h5py,pyarrow --editable '.[dev]' || { \
	    echo "Going on without the extras arviz and parquet. Their tests will be skipped."; \
	    $(BIN)/python -m pip install --quiet --editable '.[tools]'; }
	touch $@ $(ENV)

$(DOCS): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	touch $@ $(ENV)

$(BENCH_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/python -m pip install --quiet --editable '.[bench]'
	touch $@

$(FLOORS_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(FLOORS_VENV)
	$(FLOORS_VENV)/bin/python scripts/lowest_versions.py > $(FLOORS_VENV)/floors.txt
	$(FLOORS_VENV)/bin/python -m pip install --quiet --constraint $(FLOORS_VENV)/floors.txt --editable '.[dev]'
	touch $@
