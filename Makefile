# Every target sets up its own virtual environment; Python 3.11 or newer is all that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-all lint docs pictures bench clean

demo: $(VENV)/.run
	$(BIN)/contdefl sweep channel -p alpha=-2:8:21 -p Re=-40:-5:36 --out channel.zarr
	$(BIN)/contdefl plot channel.zarr --out channel-counts.png

test: $(VENV)/.test
	$(BIN)/pytest -n 2 --dist worksteal

test-all: $(VENV)/.test $(VENV)/.docs
	$(BIN)/pytest -n 2 --dist worksteal -m ""

lint: $(VENV)/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/python -m docs.tools.python_reference
	$(BIN)/sphinx-build -q -W -E -d $(VENV)/doctrees docs site
	@echo "Open site/index.html"

pictures: $(VENV)/.run
	$(BIN)/python -m docs.tools.pictures

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv site

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
