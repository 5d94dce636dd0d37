"""Deaths and exposures from Eurostat and the Human Mortality Database."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from analysis.core.errors import InputError
from analysis.core.validation import suggest
from analysis.data.download.client import Client
from analysis.data.download.eurostat import Eurostat
from analysis.data.download.hmd import Hmd
from analysis.data.download.store import store

SERVICES: dict[str, type[Eurostat | Hmd]] = {"eurostat": Eurostat, "hmd": Hmd}


def download(source: str, codes: Sequence[str], folder: str | Path) -> list[Path]:
    """Fetch each country into `folder`/CODE, which `analysis.read` reads. Returns those folders."""
    source, folder = source.lower(), Path(folder)
    if source not in SERVICES:
        raise InputError(f"there is no source {source!r:.40}", remedy=suggest(source, SERVICES))
    kind = SERVICES[source]
    for code in codes:
        if not (code.isascii() and kind.code.fullmatch(code.upper())):
            raise InputError(f"{code!r:.40} is no country code of {kind.name}", remedy=kind.hint)
    targets = [folder / code for code in dict.fromkeys(code.upper() for code in codes)]
    for path in (*folder.parents, folder, *targets):
        if path.exists() and not path.is_dir():
            raise InputError("this is not a folder", file=path, remedy="Choose another with --out")
    address = os.environ.get(f"MORTBOOK_{source.upper()}_URL") or kind.address
    with Client(kind.name, address) as client:
        service = kind(client)
        for target in targets:
            store(service.files(target.name), target)
    return targets
