PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: run test test-fast lint bench docs install constraints lowest

run: $(READY)
	$(BIN)/nma run

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# The library's parts, without their longest files.
PARTS := data decision model outlook/test_ledger.py reference solver store topics trees
LONGEST := data/test_fuzz data/test_validation decision/test_bracket decision/test_policies \
	decision/test_real_months decision/test_steering
test-fast: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(PARTS:%=tests/%) $(LONGEST:%=--ignore=tests/%.py)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m benchmarks

docs: $(READY)
	$(BIN)/python -m docs.generate

install: $(READY)

# Without bytecode the imports take several times as long, on every start.
$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e '.[dev]'
	touch $@

constraints: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --all-extras \
		--upgrade pyproject.toml -o constraints.txt

# The floors in pyproject.toml, on which CI runs a quick set of tests.
lowest: $(READY)
	$(BIN)/uv pip compile --quiet --python-version 3.11 --no-header --no-annotate --resolution lowest-direct \
		--upgrade pyproject.toml -o .ci/lowest.txt
