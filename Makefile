PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# More processes than cores, since most tests wait for others.
IN_PARALLEL := -m pytest -q --numprocesses 4 --dist worksteal

# These drive the product from outside, with many processes, and have a target of their own.
END_TO_END := tests/releases tests/worker/stored_jobs tests/test_manual.py tests/client/test_installed.py \
	tests/service/test_cli.py tests/service/test_page.py tests/service/report/test_in_browser.py \
	tests/service/api/test_contract.py tests/service/api/test_outages.py tests/service/api/test_forks.py

.PHONY: run test test-end-to-end test-deployment test-image test-lowest lint docs bench soak

run: .venv/.for-run
	@exec $(BIN)/rankspan serve --port $(PORT)

# Compiled first because the tests start many processes.
test: .venv/.for-test .venv/generator
	@$(BIN)/python -m compileall -q core worker service
	PATH="$$PATH:$(CURDIR)/.venv/generator/bin" $(BIN)/python $(IN_PARALLEL) $(addprefix --ignore ,tests/deployment $(END_TO_END)) $(ARGS)

test-end-to-end: .venv/.for-test
	$(BIN)/python $(IN_PARALLEL) $(END_TO_END) $(ARGS)

test-deployment: .venv/.for-test
	$(BIN)/python $(IN_PARALLEL) tests/deployment $(ARGS)

test-image: .venv/.for-test
	$(BIN)/python -m pytest -q tests/deployment/image.py

# The suite on the oldest releases that pyproject.toml admits. Their deprecation warnings are theirs.
test-lowest: | $(BIN)/python
	$(PYTHON) -m venv --clear .venv/lowest
	grep -oE '"[a-z][]a-z0-9[-]*>=[0-9.]+' pyproject.toml | sed -E 's/"|\[.*]//g; s/>=/==/' > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet --disable-pip-version-check --constraint .venv/lowest/pins.txt --editable '.[test]'
	.venv/lowest/bin/python $(IN_PARALLEL) -W ignore::DeprecationWarning $(ARGS)

lint: .venv/.for-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy client/rankspan_client
	$(BIN)/lint-imports
	$(BIN)/deptry core worker service --optional-dependencies-dev-groups test,dev
	$(BIN)/deptry tests --optional-dependencies-dev-groups dev --ignore DEP002
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

# The manual's tables of options, fields and codes, from their declarations.
docs: .venv/.for-run
	$(BIN)/python -m docs.generate

bench: .venv/.for-test
	$(BIN)/python -m benchmarks.speed $(ARGS)

soak: .venv/.for-test
	$(BIN)/python -m benchmarks.soak $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("rankspan needs Python 3.11 or later: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

.venv/.for-run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[files]'
	@touch $@

# Apart, because it needs older versions of httpx and typer than we use.
.venv/generator: | $(BIN)/python
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet --disable-pip-version-check openapi-python-client==0.29.1 || { rm -r $@; exit 1; }

.venv/.for-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	@touch $@ .venv/.for-run .venv/.for-test
