PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test check reproduce lint docs bench install

run: .venv/.installed
	$(BIN)/kbench run quickstart

test: .venv/.installed
	$(BIN)/pytest -q -n 2

check: .venv/.installed
	$(BIN)/kbench check

reproduce: .venv/.installed
	$(BIN)/kbench reproduce

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.peers
	$(BIN)/python -m benchmarks $(ONLY)

docs: .venv/.installed
	$(BIN)/python docs/generate.py

install: .venv/.installed

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

.venv/.peers: .venv/.installed
	$(BIN)/python -m pip install --quiet --editable ".[peers]"
	touch $@
