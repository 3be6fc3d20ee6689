PYTHON ?= python3
BIN := .venv/bin
# Each core has a worker, so more threads would only spin. A worker takes neighbouring tests,
# which share their fixtures.
PYTEST := -m pytest -n auto --dist worksteal
test test-wide test-lowest: export OPENBLAS_NUM_THREADS = 1

.PHONY: run test test-wide test-lowest lint bench tutorials
.DEFAULT_GOAL := run

run: .venv/installed
	$(BIN)/faircoplan run --out runs/out/make-run --overwrite
	$(BIN)/faircoplan report runs/out/make-run

# `make test MARKS=` runs the tests of both targets at once.
test: MARKS = not wide
test-wide: MARKS = wide
test test-wide: .venv/installed-dev
	$(BIN)/python $(PYTEST) -m "$(MARKS)"

# Every `name>=version` of pyproject.toml is held to just that version, in an environment of its own.
test-lowest: | $(BIN)/python
	$(BIN)/python -m venv --clear build/lowest
	sed -nE 's/.*"([a-z0-9-]+)>=([0-9.]+)".*/\1==\2/p' pyproject.toml > build/lowest/bounds.txt
	build/lowest/bin/python -m pip install --quiet --constraint build/lowest/bounds.txt --editable ".[dev]"
	build/lowest/bin/python $(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/python -m benchmarks

tutorials: .venv/installed-dev
	$(BIN)/python docs/tutorials/refresh.py docs/tutorials/*.ipynb

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("faircoplan needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@ .venv/installed
