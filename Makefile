PYTHON ?= python3
BIN := .venv/bin
PYTEST := pytest --numprocesses auto --maxprocesses 4 --dist worksteal
NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 11))

.PHONY: demo docs test test-lowest lint

demo: .venv/.base
	$(BIN)/mosaic demo

docs: .venv/.base
	$(BIN)/python docs/make_commands.py

test: .venv/.test
	$(BIN)/python -m $(PYTEST)

# The same tests, with the oldest release of each dependency that pyproject.toml allows.
test-lowest: .venv/.lowest
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip compile --quiet --python .venv/lowest --resolution lowest-direct --extra cluster \
	  pyproject.toml --output-file .venv/lowest/versions.txt
	$(BIN)/uv pip install --quiet --python .venv/lowest --constraints .venv/lowest/versions.txt --editable ".[test]"
	.venv/lowest/bin/python -m $(PYTEST)

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/.base: pyproject.toml
	@if ! $(BIN)/python -c '$(NEW_ENOUGH)' 2>/dev/null || ! $(BIN)/python -c 'import pip' 2>/dev/null; then \
	  $(PYTHON) -c '$(NEW_ENOUGH)' 2>/dev/null || { \
	    echo "Mosaic needs Python 3.11 or later, and $(PYTHON) is $$($(PYTHON) --version 2>&1 | head -1)." \
	      "Name a newer one: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; exit 1; }; \
	  $(PYTHON) -m venv --clear .venv; \
	fi
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.test .venv/.lint .venv/.lowest: .venv/.%: .venv/.base
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
