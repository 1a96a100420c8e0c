PYTHON ?= python3
BIN := .venv/bin
DEMO := results/demo

.PHONY: demo test lint docs schema lock

demo: .venv/installed
	test -f $(DEMO)/config.yaml || $(BIN)/topomet init $(DEMO)
	$(BIN)/topomet run $(DEMO)/config.yaml

# While mypy runs, a demo compiles the kernels that all tests then share.
test: .venv/installed
	rm -rf .venv/demo
	$(MAKE) --jobs=2 lint demo DEMO=.venv/demo
	$(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder

lint: .venv/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

docs: .venv/installed
	$(BIN)/mkdocs build --strict

schema: .venv/installed
	$(BIN)/python -m topomet.config.schema > workflow/schemas/config.schema.json

lock: .venv/installed
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file envs/requirements.txt

# Imports are much of a short run, so libraries are compiled to bytecode as they are installed.
.venv/installed: pyproject.toml envs/requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	UV_NATIVE_TLS=1 $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python \
		--requirements envs/requirements.txt --editable .
	$(BIN)/python -m compileall -q src
	touch $@
