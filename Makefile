PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal
PACKAGES := design hdl sim boards lab flow
BENCHES := designer reconstruct blind tracking tuning channels hardware drawn_cores downconverter estimate prices

.PHONY: setup demo test test-long test-docs docs reference pictures paper prove lint minimums soak platforms bench clean

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bandweave needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv: a minute or two, once."
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@echo "Preparing matplotlib's fonts for this machine."
	$(BIN)/python -c 'import matplotlib.font_manager'
	touch $@

demo: setup
	$(BIN)/bandweave generate examples/paper.toml -o build/paper
	$(BIN)/bandweave simulate build/paper

test: setup
	$(PYTEST) -m 'not long and not docs'

test-long: setup
	$(PYTEST) -m long

test-docs: setup
	$(PYTEST) -m docs

.venv/docs: .venv/installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[docs]'
	touch $@

# Any warning is an error, and a broken link is a warning.
docs: .venv/docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir manual docs build/site

reference: setup
	$(BIN)/python -m manual.reference

pictures: .venv/docs
	$(BIN)/python -m manual.pictures
	$(BIN)/python bench/paper.py docs/pictures

paper: setup
	$(BIN)/python bench/paper.py

prove: setup
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[prove]'
	$(BIN)/python -m formal

# mypy and import-linter cannot follow the folder-to-package mapping, so they get a linked copy of it.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/bandweave
	for package in $(PACKAGES); do ln -s ../../../$$package build/typed/bandweave/$$package; done
	ln -s ../../formal ../../manual ../../soak build/typed
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy -p bandweave -p formal -p manual -p soak
	PYTHONPATH=build/typed $(BIN)/lint-imports --no-cache --no-logo

# The oldest releases that pyproject.toml admits, in a venv of their own.
minimums: build/minimums/installed
	build/minimums/bin/pytest -p no:cacheprovider tests/install/test_main_job.py

build/minimums/installed: pyproject.toml .ci/minimums.py
	$(PYTHON) -m venv --clear build/minimums
	$(PYTHON) .ci/minimums.py > build/minimums/constraints.txt
	build/minimums/bin/python -m pip install --quiet --no-compile --constraint build/minimums/constraints.txt --editable . pytest hypothesis
	touch $@

soak: setup
	$(BIN)/python -m soak.fuzz --count 20000
	$(BIN)/python -m soak.specs --count 500
	$(BIN)/python -m soak.deep_targets --count 300
	$(BIN)/python -m soak.ranges --count 40
	$(BIN)/python -m soak.locking --count 100

platforms: setup
	$(BIN)/python .ci/platforms.py

# One miss does not stop the rest.
bench: setup
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[bench]'
	missed=; for name in $(BENCHES); do $(BIN)/python bench/$$name.py || missed="$$missed $$name"; done; \
	test -z "$$missed" || { echo "Missed a target, or failed:$$missed"; exit 1; }

clean:
	rm -rf build
