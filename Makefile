PYTHON ?= python3
BIN := .venv/bin
# For `make bench`: SETS is a folder that holds the field's test sets.
LPS ?= $(SETS:%=%/netlib)
QPS ?= $(SETS:%=%/maros-meszaros)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Three processes keep two cores busy, since many tests wait for a limit to run out.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadfile
UNIT_TESTS := $(addprefix tests/,families formulations solvers reports harness/data harness/judging/test_rules.py \
	harness/execution/test_search.py harness/execution/test_returns.py harness/regression/test_rules.py test_api_page.py)

.PHONY: compare test quick lint docs baseline bench bench-adelie

compare: .venv/.compare
	@$(BIN)/python -m harness compare $(ARGS)

test: lint
	@# The tests start many processes. Where Python writes no bytecode, each would compile the source again.
	$(BIN)/python -m compileall -q formulations harness reports solvers
	$(PYTEST)

quick: lint
	$(PYTEST) -m "not slow" $(UNIT_TESTS)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.compare
	$(BIN)/python docs/make_api.py

bench: .venv/.compare
	@$(MAKE) --no-print-directory bench-adelie || echo "adelie cannot run here, so it is left out."
	$(BIN)/python benchmarks/speed.py $(ARGS)
	$(BIN)/python benchmarks/real_lasso.py $(wildcard $(SETS:%=%/libsvm/a1a))
	$(BIN)/python benchmarks/field_sets.py $(LPS:%=--lps %) $(QPS:%=--qps %)
	$(BIN)/python benchmarks/large_lps.py
	$(BIN)/python benchmarks/overhead.py
	$(BIN)/python benchmarks/sets.py $(LPS)

bench-adelie: .venv/adelie/.done
	NUMBA_CACHE_DIR=.venv/adelie/kernels .venv/adelie/bin/harness compare group-lasso-speed --methods tuned \
		--solver benchmarks/adelie_peer.py:adelie_path --no-report --out results/bench/adelie

baseline: .venv/.compare
	$(BIN)/harness compare tests/harness/regression/suite.toml --no-report --out results/gate
	$(BIN)/harness baseline results/gate --out tests/harness/regression/baseline.toml

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.compare: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv"
	@$(INSTALL) --editable '.[peers]'
	@touch $@

.venv/.test: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing every extra into .venv"
	@$(INSTALL) --editable '.[cluster,copt,peers,dev]'
	@touch $@ .venv/.compare

# adelie needs numpy 1, which is too old for the other solvers but not for the harness and `tuned`.
.venv/adelie/.done: | $(BIN)/python
	$(PYTHON) -m venv .venv/adelie
	.venv/adelie/bin/pip install --quiet --disable-pip-version-check 'adelie==1.1.52' 'numpy<2' \
		cloudpickle numba psutil pydantic rich threadpoolctl typer
	.venv/adelie/bin/pip install --quiet --disable-pip-version-check --no-deps --editable .
	@touch $@
