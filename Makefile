# Everything here installs into .venv, and needs nothing but Python 3.11 or later.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALLED := $(VENV)/installed

.PHONY: demo test lint package long coverage mutants bench manual

demo: $(INSTALLED)
	$(BIN)/ecuproof build --out build
	$(BIN)/python examples/demo/record_drive.py build/demo.log
	$(BIN)/ecuproof replay build/demo.log --expect examples/demo/expect.toml --out results-replay
	$(BIN)/ecuproof test --out results

test: $(INSTALLED)
	$(BIN)/python -m pytest -n auto

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The last commit as a wheel, installed and used as a user would.
package: $(INSTALLED)
	$(BIN)/python tools/check_package.py wheel

# Ten seeds of each suite, sweeps, every planted defect, and 10,000 random programs.
long: $(INSTALLED)
	$(BIN)/python -m pytest -n auto -m long

# These two need gcc.
coverage: $(INSTALLED)
	$(BIN)/python -m tools.mutation.branches

mutants: $(INSTALLED)
	$(BIN)/python -m tools.mutation.score

bench: $(INSTALLED)
	$(BIN)/python benchmarks/run.py

# Rewrites the parts of docs/ that the code knows.
manual: $(INSTALLED)
	$(BIN)/python -m tools.manual

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
