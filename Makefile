# Each target installs what it needs into .venv. Choose the interpreter with `make PYTHON=python3.12 ...`.

RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3 python python3.14 python3.13 python3.12 python3.11; do \
	$$name -c '$(RECENT)' 2>/dev/null && echo $$name && break; done)
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 8 --dist loadfile
# These train many models from start to end, as a user would.
WALKTHROUGHS := tests/test_manual.py tests/service/page

.PHONY: help demo test test-walkthroughs lint docs artifacts benchmarks wheel-check test-lowest clean
# Two pips in one environment would undo each other's work.
.NOTPARALLEL:

help:
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/make \1|\2/p' Makefile | awk -F'|' '{printf "%-18s %s\n", $$1, $$2}'

demo: $(VENV)/has-genmodel ## Train on a simulated reactor, and predict a run that it never saw
	$(BIN)/genmodel demo

test: $(VENV)/has-test ## Run the tests on all cores; ARGS="-k cache" goes to pytest
	$(PYTEST) $(addprefix --ignore ,$(WALKTHROUGHS)) $(ARGS)

test-walkthroughs: $(VENV)/has-test ## Run the manual's examples, and the page in a browser
	$(PYTEST) $(WALKTHROUGHS) $(ARGS)

lint: $(VENV)/has-test $(VENV)/has-lint ## Check style, layout and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs ## Build the manual as a site in build/site; any broken link or reference fails it
	$(BIN)/mkdocs build --strict

artifacts: $(VENV)/has-genmodel ## Rebuild artifacts/ from the job files in training/
	@set -ex; for job in training/*.toml; do $(BIN)/genmodel train "$$job"; done

benchmarks: $(VENV)/has-test ## Run all benchmarks, or those in ARGS
	$(BIN)/python -m benchmarks $(ARGS)

wheel-check: $(VENV)/has-lint ## Install a wheel, and the last commit, and run the demo outside the checkout
	bash .ci/wheel-check $(BIN)/python

test-lowest: ## Run the tests with the lowest versions that pyproject.toml allows (needs Python 3.11)
	mkdir -p build
	$(PYTHON) .ci/lowest.py > build/lowest.txt
	$(MAKE) test test-walkthroughs VENV=build/lowest PINS="--constraint build/lowest.txt"

clean: ## Remove the environments and caches
	rm -rf .venv build dist .mypy_cache .pytest_cache .ruff_cache .hypothesis training/.genmodel-cache

$(BIN)/pip:
	@test -n "$(PYTHON)" && $(PYTHON) -c '$(RECENT)' || \
		{ echo "genmodel needs Python 3.11 or later. Name one with: make PYTHON=/path/to/python" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-genmodel: pyproject.toml | $(BIN)/pip
	@echo "Installing genmodel into $(VENV). The first time, this takes a minute or two."
	$(INSTALL) $(PINS) --editable .
	@touch $@

$(VENV)/has-test $(VENV)/has-lint $(VENV)/has-docs: $(VENV)/has-%: pyproject.toml | $(BIN)/pip
	@echo "Installing genmodel[$*] into $(VENV). The first time, this takes a minute or two."
	$(INSTALL) $(PINS) --editable '.[$*]'
	@touch $@ $(VENV)/has-genmodel
