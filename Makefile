# Every target sets up what it needs in $(VENV). Only Python 3.11+ and make are required.
PYTHON ?= python3
VENV ?= .venv
OUT ?= results
PINS ?= constraints.txt

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint $(PINS)
PAPER := $(sort $(wildcard configs/*.yaml))

.PHONY: reproduce-all test check lint benchmark accuracy test-oldest test-wheel clean

# matplotlib draws on one core, so two processes take every other config each.
reproduce-all: $(VENV)/.run
	@printf '%s\n' $(PAPER) | awk '{half[NR % 2] = half[NR % 2] " " $$0} END {print half[1]; print half[0]}' \
		| xargs -L 1 -P 2 $(BIN)/pinchfig run --out "$(OUT)"

test: check $(VENV)/.test
	$(BIN)/python -m pytest --quiet -rs --numprocesses auto

check: $(VENV)/.run
	$(BIN)/pinchfig check configs

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.run
	@$(BIN)/python -m benchmarks.speed
	@$(BIN)/python -m benchmarks.memory

accuracy: $(VENV)/.test
	@$(BIN)/python tests/measure_accuracy.py

# The tests on the lower bounds of pyproject.toml.
test-oldest:
	mkdir -p build
	sed -n 's/^ *"\([a-z]*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml > build/oldest.txt
	$(MAKE) test VENV=.venv-oldest PINS=build/oldest.txt

# A wheel, built from the sdist, must work in an empty folder.
test-wheel: $(VENV)/.lint
	rm -rf build/wheel
	$(BIN)/python -m build --outdir build/wheel . > /dev/null
	$(PYTHON) -m venv build/wheel/venv
	build/wheel/venv/bin/python -m pip install --quiet --constraint $(PINS) build/wheel/*.whl
	mkdir build/wheel/empty
	cd build/wheel/empty && ../venv/bin/pinchfig run fig5 first_sweep
	cd build/wheel/empty && ../venv/bin/pinchfig check fig5 --against ../../../results

clean:
	rm -rf $(VENV) .venv-oldest build dist results/*-custom

$(VENV)/.run: pyproject.toml $(PINS)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name it with make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: $(VENV)/.run
	$(INSTALL) --editable '.[$*]'
	@touch $@
