PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench stress clean

run: .venv/.run
	@$(BIN)/sprtmon demo

test: .venv/.dev
	$(BIN)/pytest -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python -m tests.benchmarks $(ONLY)

stress: .venv/.dev
	SPRTMON_STRESS=1 $(BIN)/pytest -n 2 --timeout 3600 tests/faults tests/readers/test_formats.py

clean:
	rm -rf .venv

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ .venv/.run
