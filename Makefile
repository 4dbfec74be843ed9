PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST := -m pytest -q -rfEs -n 2 --dist worksteal

.PHONY: demo test test-long test-floors lint docs bench

demo: .venv/core
	$(BIN)/equilibria solve price-duopoly
	@echo
	$(BIN)/equilibria compare echelon --prove

test: .venv/dev
	$(ONE_THREAD) $(BIN)/python $(PYTEST)

test-long: .venv/dev
	$(ONE_THREAD) $(BIN)/python $(PYTEST) -m ''

# With each dependency at the lowest version that pyproject.toml allows.
test-floors: | $(BIN)/python
	$(BIN)/python -m venv --clear .venv/floors
	sed -n '/^dependencies/,/^cluster/s/.*"\([a-z0-9-]*\).*>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml > .venv/floors/pins.txt
	.venv/floors/bin/python -m pip install --quiet --constraint .venv/floors/pins.txt --editable '.[cluster]' hypothesis pytest-xdist
	$(ONE_THREAD) .venv/floors/bin/python $(PYTEST)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/docs
	$(BIN)/mkdocs build --strict

bench: .venv/bench
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Equilibria needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/dev .venv/docs .venv/bench: .venv/%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ .venv/core
