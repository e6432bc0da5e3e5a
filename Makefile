PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/python -m pip install --no-compile
PACKAGES := estimators flows ingest models reports studies warehouse

.PHONY: demo test lint install docs lock

demo: install
	$(BIN)/airrisk demo

test: install
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

.venv/installed: pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(INSTALL) --quiet --no-deps --requirement requirements.lock
	$(INSTALL) --quiet --no-deps --editable .
	@# Quicker than pip, which compiles on one core, and the libraries' own tests too.
	@# Some libraries ship modules for a newer Python, which neither compile nor get imported.
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib || true
	$(BIN)/python -m compileall -q $(PACKAGES)
	touch $@

docs: install
	$(BIN)/python -m warehouse.dictionary > docs/data-dictionary.md

# Needs uv.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --quiet --output-file requirements.lock
