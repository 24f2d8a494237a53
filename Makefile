PYTHON ?= python3
BIN := .venv/bin
# Two files run at once. The tests of one file share a server or a cluster, so they stay together.
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --durations 15

.PHONY: install demo test slow gpu quick lint

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q core formats solvers planning envs models platform serve benchmarks
	touch $@

demo: install
	$(BIN)/lcg demo

test: install
	$(PYTEST) -m 'not slow'

# Run these after a change to training, to clusters or to packaging.
slow: install
	$(PYTEST) -m slow

# These skip themselves where there is no GPU.
gpu: install
	$(BIN)/pytest tests/gpu --capture no -r s

# Everything that needs no Ray cluster
quick: install
	$(PYTEST) -m 'not ray'

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
