"""Where the shipped chapters, studies and data are, in a checkout and in an installed wheel."""

from __future__ import annotations

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "_shipped" if (PACKAGE / "_shipped").is_dir() else PACKAGE.parent
CHAPTERS = ROOT / "chapters"
DATA = ROOT / "data"
PARAMS = ROOT / "params"
QUARTO_SETTINGS = ROOT / "_quarto.yml"
