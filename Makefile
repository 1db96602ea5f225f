PYTHON ?= python3
BIN := .venv/bin
# Two processes fill two cores, so threads for linear algebra would only wait for each other.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo wheel quick test lint check-r

demo: .venv/installed
	$(BIN)/flustan fit outbreak data/tristan-da-cunha.csv

wheel: .venv/installed
	$(BIN)/python release/build_wheel.py

quick: .venv/installed
	$(BIN)/flustan setup
	$(PYTEST) -m "not chains and not slow"

test: quick
	$(PYTEST) -m "chains or slow"

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-r: .venv/installed
	.ci/check-r

.venv/installed: pyproject.toml setup.py
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("flustan needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[cluster,test,lint,release]"
	touch $@
