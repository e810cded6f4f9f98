PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
EXTRAS ?= test

.PHONY: demo test lint docs benchmarks paper

demo: $(VENV)/.with-plot
	$(BIN)/python examples/spreadsheet.py

test: $(VENV)/.with-$(EXTRAS)
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(PYTEST_FLAGS)

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.with-docs
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs build/docs

benchmarks: $(VENV)/.with-peers
	$(BIN)/python benchmarks/peers.py $(PARTS)

paper: $(VENV)/.with-plot
	$(BIN)/python benchmarks/paper.py $(if $(FULL),--full --folder build/paper)

# A stamp for each set of extras that is installed.
.PRECIOUS: $(VENV)/.with-%
$(VENV)/.with-%: setup.cfg
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
