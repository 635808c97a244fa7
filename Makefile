PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lowest lint bench stress clean

run: .venv/.run
	@$(BIN)/sprtmon demo

# One worker more than two cores, since many tests mostly wait.
test: .venv/.dev .venv/.plugins
	$(BIN)/pytest -n 3

# pip backtracks for a long time under these constraints, and they hold schemathesis to a version with other options.
lowest: .venv/.plugins
	$(PYTHON) -m venv .venv/lowest
	$(PYTHON) tests/lowest.py > .venv/lowest/constraints.txt
	.venv/lowest/bin/python -m pip install --quiet uv
	.venv/lowest/bin/uv pip install --quiet --compile-bytecode --python .venv/lowest \
		--constraint .venv/lowest/constraints.txt --editable '.[dev]'
	.venv/lowest/bin/pytest -n 2 -k "not schemathesis" $(ONLY)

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

# For the tests of `pytest --sprt`. Kept apart, since once installed they would reseed and retry every other test.
.venv/.plugins: Makefile | $(BIN)/python
	$(BIN)/python -m pip install --quiet --upgrade --no-deps --target .venv/plugins \
		coverage faker flaky freezegun pytest-asyncio pytest-cov pytest-randomly pytest-rerunfailures pytest-retry syrupy wrapt
	@touch $@
