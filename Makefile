# Every target sets up what it needs in $(VENV). Only Python 3.11+ and make are required.
PYTHON ?= python3
VENV ?= .venv
OUT ?= results
PINS ?= constraints.txt

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint $(PINS)
TUTORIAL := configs/tutorial --schemes configs/tutorial/algorithm.py
SENSING := configs/sensing --schemes configs/sensing/sensing.py
NOISE := configs/artificial_noise --schemes configs/artificial_noise/noise.py
PYTEST := $(BIN)/python -m pytest --quiet -rs --numprocesses auto

.PHONY: reproduce-all gallery test test-slow check lint docs benchmark accuracy test-oldest test-wheel clean

reproduce-all: $(VENV)/.run
	@$(BIN)/pinchfig run configs --out "$(OUT)"

gallery: $(VENV)/.run
	@$(BIN)/pinchfig run configs/examples --out "$(OUT)"
	@$(BIN)/pinchfig run $(TUTORIAL) --out "$(OUT)/tutorial"
	@$(BIN)/pinchfig run $(SENSING) --out "$(OUT)/sensing"
	@$(BIN)/pinchfig run $(NOISE) --out "$(OUT)"

test: check $(VENV)/.test
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.test
	$(BIN)/pinchfig check $(SENSING) --against results/sensing
	$(BIN)/pinchfig check $(NOISE)
	$(PYTEST) -m slow

# A run may just have rewritten results/, so where git holds other tables, those count too.
check: $(VENV)/.run
	$(BIN)/pinchfig check configs
	@if git diff --name-only -- 'results/*.dat' 2> /dev/null | grep -q .; then \
		echo "results/ has changed. Checking git's copy; if the change is right, git add it."; \
		rm -rf build/stored && git ls-files -z results | git checkout-index -z --stdin --prefix="$$PWD/build/stored/" \
		&& $(BIN)/pinchfig check configs --against "build/stored/$$(git rev-parse --show-prefix)results"; \
	fi

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.docs
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/docs/.trees docs build/docs
	@echo "Open build/docs/index.html in a browser."

benchmark: $(VENV)/.test
	@$(BIN)/python -m benchmarks.speed
	@$(BIN)/python -m benchmarks.memory

accuracy: $(VENV)/.test
	@$(BIN)/python tests/measure_accuracy.py

# The tests on the lower bounds of pyproject.toml.
test-oldest:
	mkdir -p build
	sed -n 's/^ *"\([a-z-]*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml > build/oldest.txt
	$(MAKE) test test-slow VENV=.venv-oldest PINS=build/oldest.txt

# A wheel, built from the sdist, must work in an empty folder.
test-wheel: $(VENV)/.lint
	rm -rf build/wheel
	$(BIN)/python -m build --outdir build/wheel . > /dev/null
	$(PYTHON) -m venv build/wheel/venv
	build/wheel/venv/bin/python -m pip install --quiet --constraint $(PINS) build/wheel/*.whl
	mkdir build/wheel/empty
	cd build/wheel/empty && ../venv/bin/pinchfig run fig5 first_sweep coverage && ../venv/bin/pinchfig plot fig5
	cd build/wheel/empty && ../venv/bin/pinchfig check fig5 coverage --against ../../../results
	cd build/wheel/empty && ../venv/bin/pinchfig configs tutorial --out . && ../venv/bin/pinchfig run layout.yaml --schemes algorithm.py

clean:
	rm -rf $(VENV) .venv-oldest build dist results/*-custom

$(VENV)/.run: pyproject.toml $(PINS)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name it with make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: $(VENV)/.run
	$(INSTALL) --editable '.[$*]'
	@touch $@
