PYTHON ?= python3
STUDY ?= params/default.yml
BIN := .venv/bin
READY := .venv/.installed
# The lock file has wheels for Python 3.11 to this minor version.
NEWEST_LOCKED := 14
MINOR = -c "import sys; print(sys.version_info[1] if sys.version_info[0] == 3 else 0)"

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
	@test -x $(BIN)/python || test "$$($(PYTHON) $(MINOR))" -ge 11 || { \
	  echo "mortbook needs Python 3.11 or later. Name one, as in: make book PYTHON=python3.13" >&2; \
	  exit 1; }
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@if test "$$($(BIN)/python $(MINOR))" -le $(NEWEST_LOCKED); then \
	  $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable ".[dev]"; \
	else \
	  echo "requirements.lock serves Python 3.11 to 3.$(NEWEST_LOCKED). This one is newer," \
	    "so the newest libraries are installed; the last digits of results may differ." >&2; \
	  $(BIN)/python -m pip install --quiet --prefer-binary --editable ".[dev]" || { \
	    echo "Not all libraries support this Python yet. Remove .venv, and run:" \
	      "make book PYTHON=python3.$(NEWEST_LOCKED)" >&2; exit 1; }; \
	fi
	touch $@

# Pins the versions that are installed now.
lock:
	$(BIN)/python -m pip list --format freeze --exclude mortbook --exclude pip --exclude setuptools > requirements.lock
