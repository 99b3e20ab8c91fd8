PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests run in parallel processes, which would otherwise fight over BLAS threads.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test test-slow lint

demo: $(VENV)/.has-package
	$(BIN)/survey-fit demo

test: $(VENV)/.has-test
	$(BIN)/python -c "from survey_fit.search import warm_up; warm_up()"
	$(BIN)/pytest -q -n auto --maxprocesses 4

test-slow: $(VENV)/.has-dev
	$(BIN)/pytest -q -m slow

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and \
		'survey-fit needs Python 3.11 or later: make PYTHON=/path/to/python3.11')"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.has-test $(VENV)/.has-package
