PYTHON ?= python3
JOBS ?= auto
VENV := .venv
LOWEST := build/lowest
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := $(VENV)/$(SCRIPTS)

.PHONY: demo quick test test-lowest bench check-wheel docs

demo: $(VENV)/.product
	$(BIN)/boiloff demo --out demo-output

quick: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/pytest -n $(JOBS) -m "not slow"

test: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports
	$(BIN)/pytest -n $(JOBS)

# The tests with each `>=` among the dependencies and the extras turned into `==`. The peers need newer versions.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -nE '/^dependencies/,/^]/p; /^(modbus|visa) =/p' pyproject.toml \
		| grep -oE '[A-Za-z0-9-]+>=[^,"]+' | sed 's/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/$(SCRIPTS)/python -m pip install --quiet -c $(LOWEST)/pins.txt -e ".[test]"
	$(LOWEST)/$(SCRIPTS)/pytest -n $(JOBS) --ignore tests/drivers/test_peers.py

bench: $(VENV)/.product
	$(BIN)/python -m compileall -q pipeline rigs drivers fits  # as installing a wheel does
	$(BIN)/python -m benchmarks

# As a user would: the built wheel alone, in a new environment, run from an empty folder.
check-wheel: $(VENV)/.test
	$(BIN)/python -m tests.release.check_wheel

# The API reference, from the docstrings. Open build/api/index.html.
docs: $(VENV)/.product
	$(BIN)/python -m pip install --quiet -e ".[docs]"
	$(BIN)/pdoc --docformat numpy --output-directory build/api pipeline rigs fits drivers

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.test: $(VENV)/.product
	$(BIN)/python -m pip install --quiet -e ".[test,check,peers]"
	touch $@
