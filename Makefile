PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

# Compiling every module of every library takes minutes. So pip compiles none, and Python keeps those that are used.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-windows lint benchmark reference plugin system-packages

demo: .venv/.installed
	$(BIN)/arenatrack demo --out demo

test: .venv/.installed-dev system-packages
	$(BIN)/python -m pytest -n 3 --dist worksteal -m "not long" # for two cores, as the tests in ImageJ mostly wait

test-long: .venv/.installed-dev system-packages
	$(BIN)/python -m pytest -n 3 --dist worksteal -m long

test-windows: .venv/.installed-dev system-packages
	$(BIN)/python scripts/test_windows.py

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.installed-dev
	$(BIN)/python -m benchmarks

reference: .venv/.installed-dev
	$(BIN)/python scripts/write_command_reference.py
	$(BIN)/python scripts/write_python_stub.py

plugin: system-packages
	$(PYTHON) scripts/build_plugin.py

system-packages:
	sh scripts/install-system-packages.sh

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/.installed
