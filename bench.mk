# `make bench BENCH="fits density"` measures those sections again, and `make bench BENCH=--quick` is a trial.
.PHONY: bench

# An environment of its own, since ELFI holds Matplotlib back.
BENCH_VENV ?= .venv-bench

bench: $(BENCH_VENV)/.installed
	$(BENCH_VENV)/bin/python -m benchmarks.speed $(BENCH)

$(BENCH_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/python -m pip install --quiet --editable '.[bench]'
	touch $@
