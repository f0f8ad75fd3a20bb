PYTHON ?= python3
VENV ?= .venv
SHARED ?= ../shared
BIN := $(abspath $(VENV))/bin
CPP := $(shell find robustam_cli/kernels/src -name '*.cpp' -o -name '*.h')
SHELL_SCRIPTS = $(shell find recipes data_samples benchmarks tests -name '*.sh' 2>/dev/null) .ci/run
export PATH := $(BIN):$(PATH)

.PHONY: demo test test-cluster test-install test-sanitized lint format docs bench build clean

demo: build
	$(BIN)/robustam demo -o build/robustam-demo

test: lint
	$(BIN)/pytest -n auto

test-sanitized: build $(VENV)/.dev
	tests/sanitized.sh

test-cluster: build $(VENV)/.dev
	tests/passes/with_slurm.sh $(BIN)/pytest tests/passes

test-install:
	tests/install/check.sh $(PYTHON)

lint: build $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/shellcheck -x $(SHELL_SCRIPTS)
	$(BIN)/clang-format --dry-run --Werror $(CPP)

format: $(VENV)/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/clang-format -i $(CPP)

bench: build
	$(BIN)/pip install -q --no-build-isolation -e '.[bench]'
	$(BIN)/python benchmarks/compare.py $(SHARED) build/bench
	$(BIN)/python benchmarks/kernels.py $(SHARED)

docs: build
	$(BIN)/python -m robustam_cli.commands.manual > build/commands.md
	mv build/commands.md docs/commands.md
	$(BIN)/python -m robustam_cli.htk.manual > build/htk.md
	mv build/htk.md docs/htk.md

build: $(VENV)/.built
	@$(BIN)/python -m compileall -q robustam_cli

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q scikit-build-core nanobind cmake ninja setuptools wheel
	touch $@

$(VENV)/.built: $(VENV)/.created pyproject.toml CMakeLists.txt $(CPP)
	$(BIN)/pip install -q --no-build-isolation -e .
	touch $@

$(VENV)/.dev: pyproject.toml | build
	$(BIN)/pip install -q --no-build-isolation -e '.[dev]'
	touch $@

clean:
	rm -rf build $(VENV)
