PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# Tests and benchmarks bring their own parallelism.
export OPENBLAS_NUM_THREADS := 1

.PHONY: verify test test-slow test-exhaustive lint typecheck signoff speed quality link decoder polar cell-search terminal scan pins release-record clean

verify: $(READY)
	$(BIN)/narrowgate verify

test: $(READY)
	$(BIN)/pytest --numprocesses auto --dist worksteal -m "not slow and not exhaustive"

test-slow: $(READY)
	$(BIN)/pytest --numprocesses auto --dist worksteal -m "slow and not exhaustive"

# Too long for CI. Run it before a release.
test-exhaustive: $(READY)
	$(BIN)/pytest --numprocesses auto --dist worksteal -m exhaustive

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the installed shape, in which the five folders sit inside one package.
typecheck: $(READY)
	mkdir -p build/typing/narrowgate
	for folder in golden gateware cocotb_tests platforms host; do \
		ln -sfn ../../../$$folder build/typing/narrowgate/$$folder; done
	MYPYPATH=build/typing $(BIN)/mypy -p narrowgate

# The manual's figures.
signoff: $(READY)
	$(BIN)/narrowgate verify --sweep --mutants --formal --gate-level

speed: $(READY)
	$(BIN)/python benchmarks/speed.py --write

quality: $(READY)
	$(BIN)/python benchmarks/transmitter_quality.py

link: $(READY)
	$(BIN)/python benchmarks/link_campaigns.py

decoder: $(READY)
	$(BIN)/python benchmarks/fixed_decoder.py
	$(BIN)/narrowgate word-lengths --plot docs/images/word-lengths.png

polar: $(READY)
	$(BIN)/python benchmarks/polar_experiments.py --plots docs/images

cell-search: $(READY)
	$(BIN)/python benchmarks/cell_search.py --plot docs/images/cell-search.png

terminal: $(READY)
	$(BIN)/python benchmarks/terminal.py

scan: $(READY)
	$(BIN)/python benchmarks/scan.py --plot docs/images/band.png

# Run after changing the dependencies in pyproject.toml.
pins:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.10 --no-header --no-annotate \
		--all-extras --group dev pyproject.toml --output-file requirements-dev.txt

# Run on the commit that is released. The tests then hold every later commit to it.
release-record: $(READY)
	$(BIN)/python tests/releases/interface.py

$(READY): pyproject.toml requirements-dev.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements-dev.txt uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python \
		--requirements requirements-dev.txt --editable .
	touch $@

clean:
	rm -rf .venv build dist narrowgate-report *.egg-info
