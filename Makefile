PYTHON ?= python3
VENV ?= .venv
SHARED ?= ../shared
BIN := $(abspath $(VENV))/bin
CPP := $(shell find robustam_cli/kernels/src -name '*.cpp' -o -name '*.h')
SHELL_SCRIPTS = $(shell find recipes data_samples benchmarks tests -name '*.sh' 2>/dev/null) .ci/run
STUB_FILE := robustam_cli/kernels/_core.pyi
STUBS = $(BIN)/python tests/stubs.py | $(BIN)/ruff check -q --select I --fix --stdin-filename $(STUB_FILE) | $(BIN)/ruff format --stdin-filename $(STUB_FILE)
export PATH := $(BIN):$(PATH)

.PHONY: demo test test-cluster test-faults test-install test-sanitized lint format stubs docs site bench build clean

demo: build
	$(BIN)/robustam demo -o build/robustam-demo

test: lint
	$(BIN)/pytest -n auto

test-sanitized: build $(VENV)/.dev
	tests/sanitized.sh memory
	tests/sanitized.sh threads

test-cluster: build $(VENV)/.dev
	tests/passes/with_slurm.sh $(BIN)/pytest tests/passes

test-faults: build $(VENV)/.dev
	$(BIN)/python tests/planted/plant.py

test-install:
	tests/install/check.sh $(PYTHON)

lint: build $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(STUBS) | diff -u $(STUB_FILE) - || { echo 'The stubs are stale: run `make stubs`.'; exit 1; }
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/shellcheck -x $(SHELL_SCRIPTS)
	$(BIN)/clang-format --dry-run --Werror $(CPP)

format: $(VENV)/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/clang-format -i $(CPP)

stubs: build $(VENV)/.dev
	$(STUBS) > build/stubs.pyi
	mv build/stubs.pyi $(STUB_FILE)

bench: build
	$(BIN)/pip install -q --no-build-isolation -e '.[bench]'
	$(BIN)/python benchmarks/compare.py $(SHARED) build/bench $(ROWS)

docs: build
	$(BIN)/python -m robustam_cli.commands.manual > build/commands.md
	mv build/commands.md docs/commands.md
	$(BIN)/python -m robustam_cli.htk.manual > build/htk.md
	mv build/htk.md docs/htk.md

site: $(VENV)/.dev
	$(BIN)/mkdocs build --strict

build: $(VENV)/.built
	@$(BIN)/python -m compileall -q robustam_cli

# nanobind is held to one release here, because another may word the stubs differently.
$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q scikit-build-core 'nanobind~=3.1.0' cmake ninja setuptools wheel
	touch $@

$(VENV)/.built: $(VENV)/.created pyproject.toml CMakeLists.txt $(CPP)
	$(BIN)/pip install -q --no-build-isolation -e .
	touch $@

$(VENV)/.dev: pyproject.toml | build
	$(BIN)/pip install -q --no-build-isolation -e '.[dev]'
	touch $@

clean:
	rm -rf build $(VENV)
