# Every target sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml setup.py $(shell find hublab -name '*.py' -o -name '*.pyi' -o -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

.PHONY: demo test test-checked lint wheel bench clean

demo: $(VENV)/installed
	$(BIN)/hublab demo

# The tests run against the installed package, as users have it.
test: $(VENV)/with-test
	$(BIN)/pytest

# The same with every index into an array checked.
test-checked: $(VENV)/with-test
	HUBLAB_BOUNDSCHECK=1 $(BIN)/pip install --quiet --no-deps --upgrade --target build/checked/site .
	PYTHONPATH=$(CURDIR)/build/checked/site $(BIN)/pytest

lint: $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint hublab examples
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	cd $(VENV) && bin/stubtest --allowlist $(CURDIR)/tools/stubtest_allowlist.txt \
		--mypy-config-file $(CURDIR)/pyproject.toml hublab._core

wheel: $(VENV)/with-release
	PATH="$(abspath $(BIN)):$$PATH" bash tools/check_wheel.sh

# PEERS names a folder of ready-built programs; ONLY names some of the benchmarks.
bench: $(VENV)/with-bench
	HUBLAB_PEERS="$(or $(PEERS),$(HUBLAB_PEERS))" $(BIN)/python benchmarks/run.py $(ONLY)

clean:
	rm -rf $(VENV) build dist wheelhouse hublab.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"

$(VENV)/installed: $(SOURCES) | $(BIN)/python
	$(BIN)/pip install --quiet .
	touch $@

$(VENV)/with-test $(VENV)/with-bench: $(VENV)/installed

$(VENV)/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --group $*
	touch $@
