PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test docs schema lock

demo: .venv/installed
	test -f results/demo/config.yaml || $(BIN)/topomet init results/demo
	$(BIN)/topomet run results/demo/config.yaml

test: .venv/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder

docs: .venv/installed
	$(BIN)/mkdocs build --strict

schema: .venv/installed
	$(BIN)/python -m topomet.config.schema > workflow/schemas/config.schema.json

lock: .venv/installed
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file envs/requirements.txt

# Every job starts a new interpreter, so libraries are compiled to bytecode as they are installed.
.venv/installed: pyproject.toml envs/requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	UV_NATIVE_TLS=1 $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python \
		--requirements envs/requirements.txt --editable .
	$(BIN)/python -m compileall -q src
	touch $@
