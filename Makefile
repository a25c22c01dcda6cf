PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --quiet --disable-pip-version-check --editable
QUICK_PAPERS := $(addprefix nearly-singular/,table1 table2 bounds) block/figure1 block/figure1-matrices dual-ascent \
	feasibility/rates feasibility/reflection nonlinear/rates

.PHONY: run test test-slow check claims reproduce lint docs bench install

run: .venv/.runnable
	@$(BIN)/kbench run quickstart

test: .venv/.installed
	$(BIN)/pytest -q -n 2 -m "not slow"

test-slow: .venv/.installed
	$(BIN)/pytest -q -n 2 -m slow

check: .venv/.installed
	$(BIN)/kbench check

claims: .venv/.installed
	out=$$(mktemp -d) && $(BIN)/kbench reproduce $(QUICK_PAPERS) --strict --ignore-times --out $$out && rm -r $$out

reproduce: .venv/.runnable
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

.venv/.runnable: pyproject.toml
	@echo "Installing kbench into .venv"
	@$(PYTHON) -m venv .venv
	@$(INSTALL) .
	@touch $@

.venv/.installed: .venv/.runnable
	$(INSTALL) ".[dev]"
	@touch $@

.venv/.peers: .venv/.installed
	$(INSTALL) ".[peers]"
	@touch $@
