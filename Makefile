PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-browser lint docs test-oldest benchmark outputs

demo: .venv/.demo
	$(BIN)/python models/crop_planning.py

# It needs CBC and GLPK on the PATH. There is a worker for each core, so more threads only compete.
test: .venv/.dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal

# The pages and the manual. It needs Chromium or Chrome, on the PATH or named by the variable CHROMIUM.
test-browser: docs
	$(BIN)/python -m pytest -q tests/browser

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site: open site/index.html. A warning fails the build.
docs: .venv/.dev
	$(BIN)/python -m sphinx -q -E -W --keep-going -c docs . site
	rm -rf jupyter_execute

# Every ">=" of pyproject.toml becomes "==". NumPy goes last, because oemof.solph asks for a newer one.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	grep -oE '"[a-z0-9-]+>=[0-9.]+"' pyproject.toml | tr -d '"' | grep -v hatchling | sed 's/>=/==/' > .venv-oldest/pins.txt
	grep -v ^numpy .venv-oldest/pins.txt > .venv-oldest/others.txt
	.venv-oldest/bin/python -m pip install -q -c .venv-oldest/others.txt -e ".[dev]"
	.venv-oldest/bin/python -m pip install -q -c .venv-oldest/pins.txt numpy
	.venv-oldest/bin/python -m pytest -q -n auto --dist worksteal

benchmark: .venv/.dev
	$(BIN)/python -m benchmarks

# What the manual's pages and the notebooks print, and their pictures. It needs Chromium.
outputs: .venv/.dev
	$(BIN)/python -m docs.refresh

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[ipopt]"
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@
