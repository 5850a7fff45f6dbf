PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test bench check-wheel

demo: $(VENV)/.product
	$(BIN)/boiloff demo --out demo-output

test: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports
	$(BIN)/pytest -n auto

bench: $(VENV)/.product
	$(BIN)/python -m compileall -q pipeline rigs drivers fits  # as installing a wheel does
	$(BIN)/python -m benchmarks

# As a user would: the built wheel alone, in a new environment, run from an empty folder.
check-wheel: $(VENV)/.test
	$(BIN)/python -m tests.release.check_wheel

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.test: $(VENV)/.product
	$(BIN)/python -m pip install --quiet -e ".[test,peers]"
	touch $@
