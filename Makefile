PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
EXTRAS ?= test

.PHONY: demo test lint docs benchmarks paper kernels

demo: $(VENV)/.with-plot kernels
	$(BIN)/python examples/spreadsheet.py

test: $(VENV)/.with-$(EXTRAS) kernels
	$(BIN)/python -m pytest -n auto --maxprocesses 4 $(PYTEST_FLAGS)

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.with-docs
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs build/docs

benchmarks: $(VENV)/.with-peers,backends kernels
	$(BIN)/python benchmarks/peers.py $(PARTS)

paper: $(VENV)/.with-plot kernels
	$(BIN)/python benchmarks/paper.py $(if $(FULL),--full --folder build/paper)

# Compiles the kernels that have changed, in place.
kernels: $(VENV)/.with-kernels
	$(BIN)/python setup.py --quiet build_ext --inplace

# A stamp for each set of extras that is installed. The rule above builds the kernels, and only once.
.PRECIOUS: $(VENV)/.with-%
$(VENV)/.with-%: setup.cfg
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	HEXAMATRIX_KERNELS=skip $(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
