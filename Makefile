PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: all test quick lint bench compare coverage figures pins

all: .venv/installed
	$(BIN)/hipcea run --cores 8

test: lint
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist loadgroup

# Lint, and the tests that need no workflow and no long calculation.
quick: lint
	$(ONE_THREAD) $(BIN)/pytest -n 2 -m "not workflow and not slow"

lint: .venv/developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/pip install --quiet -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/run.py

# Whole runs beside another commit's. `python benchmarks/compare.py --help` lists the rows.
COMMIT ?= c293e10
compare: .venv/installed
	$(BIN)/python benchmarks/compare.py $(COMMIT) $(ROWS)

coverage: .venv/installed
	$(ONE_THREAD) $(BIN)/python benchmarks/decision_coverage.py
	$(ONE_THREAD) $(BIN)/python benchmarks/interval_coverage.py

# Needs Graphviz.
figures: .venv/installed
	$(BIN)/snakemake --quiet all --rulegraph | grep -v -e '-> 0' -e '^\s0\[' | tred | dot -Tsvg -o docs/rule-graph.svg

# Needs uv. Unlike a lock file, the result names no index, so it works against any mirror.
pins:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra dev pyproject.toml -o requirements.txt

# Only what a run needs, at the pinned versions.
.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hipcea needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.txt --editable .
	$(BIN)/python -m compileall -q src
	touch $@

# The tools for testing, beside it.
.venv/developer: .venv/installed
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[dev]'
	touch $@
