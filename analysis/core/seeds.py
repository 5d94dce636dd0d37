"""Seeds that depend on what is simulated, never on when or where."""

from __future__ import annotations

import hashlib
import json


def derive_seed(seed: int, *names: str | int) -> int:
    """An independent seed for the piece of work called ``names``."""
    digest = hashlib.sha256(json.dumps([str(part) for part in (seed, *names)]).encode()).digest()
    return int.from_bytes(digest[:6], "big")
