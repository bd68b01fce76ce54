PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint notebooks render circuits calibrate bench wheel clean

demo: .venv/core ## The paper's algorithm and the Uhlmann method on two built-in states
	$(BIN)/qfid demo

test: .venv/dev ## The tests, with the docs' examples and the notebooks
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4

lint: .venv/dev ## Style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

notebooks: .venv/notebooks ## Open the walkthroughs
	$(BIN)/jupyter lab notebooks

render: .venv/dev ## Run the notebooks again and store their outputs
	$(BIN)/python notebooks/render.py

circuits: .venv/core ## Rebuild circuits/emitted
	$(BIN)/python circuits/rebuild.py

calibrate: .venv/core ## Coverage of the intervals over thousands of seeded estimates
	$(BIN)/python -m benchmarks.calibration

bench: .venv/bench ## Every figure of docs/performance.md. DATA=folder adds the measured states
	$(BIN)/python -m benchmarks $(if $(DATA),--data $(DATA)) $(ONLY)

wheel: .venv/dev ## Install a wheel, and this commit by URL, in clean environments and run both
	PYTHON=$(abspath $(BIN)/python) bash .ci/check-install

clean:
	rm -rf .venv build dist .*_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ .venv/core
