PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint benchmark speed endurance installs screenshots reference pins

install: .venv/installed

.venv/installed: pyproject.toml deploy/constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--constraint deploy/constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/barndaq demo

# More workers than cores, since the tests of real processes mostly wait.
test: install
	$(BIN)/python -m pytest --numprocesses=5 --dist=worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

benchmark: install
	$(BIN)/python -m tests.benchmarks.unkind
	$(BIN)/python -m tests.benchmarks.figures

speed: install
	$(BIN)/python -m pip install --quiet --constraint deploy/constraints.txt --editable ".[benchmark]"
	$(BIN)/python -m tests.benchmarks.speed

endurance: install
	$(BIN)/python -m tests.benchmarks.endurance

installs: install
	$(BIN)/python -m tests.benchmarks.installing

screenshots: install
	$(BIN)/python -m tests.screenshots

# Writes docs/reference/commands.md from the commands' help texts.
reference: install
	$(BIN)/python -m tests.support.command_reference

# Records the versions now in .venv as the ones that `make install` takes.
pins:
	$(BIN)/python -m pip list --format=freeze --exclude-editable \
		--exclude pip --exclude setuptools > deploy/constraints.txt
