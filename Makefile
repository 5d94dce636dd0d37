PYTHON ?= python3
STUDY ?= params/default.yml
BIN := .venv/bin
READY := .venv/.installed

.PHONY: book test lint lock

book: $(READY)
	$(BIN)/mortbook build "$(STUDY)"

test: $(READY)
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(READY): pyproject.toml requirements.lock
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable ".[dev]"
	touch $@

# Pins the versions that are installed now.
lock:
	$(BIN)/python -m pip list --format freeze --exclude mortbook --exclude pip --exclude setuptools > requirements.lock
