PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench soak screenshot

demo: .venv/.installed
	$(BIN)/stopwise demo

test: .venv/.installed-dev
	$(BIN)/python -m compileall -q planning adapters daemon
	$(BIN)/python -m tests.support.warm_up
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# One benchmark alone: make bench ONLY=joint
bench: .venv/.installed-bench
	$(BIN)/python -m tests.benchmarks $(ONLY)

soak: .venv/.installed-dev
	$(BIN)/python -m tests.daemon.soak

screenshot: .venv/.installed-dev
	$(BIN)/python -m tests.support.screenshot

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
