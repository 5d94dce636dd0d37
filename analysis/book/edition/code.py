"""An edition's ``code/``: the source that made it, as a wheel, and the versions that it ran on."""

from __future__ import annotations

import base64
import hashlib
import platform
import re
import sys
import tomllib
import zipfile
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from analysis.book import provenance
from analysis.core import resources

CODE = "code"
REQUIREMENTS = "requirements.txt"
_SHIPPED = "analysis/_shipped"
_CHAPTER_SUFFIXES = {".py", ".qmd", ".bib"}
_WHEEL = "Wheel-Version: 1.0\nGenerator: mortbook\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_HEADER = re.compile(r"^(Version|Requires-Dist): (.*)$", re.M)


def write_code(edition: Path) -> None:
    """Needs no build tool, and gives the same bytes from a checkout and from an installed wheel."""
    version, needs = _project()
    folder = edition / CODE
    folder.mkdir(parents=True)
    lines = [f"# Python {platform.python_version()} on {sys.platform}", *_pins(needs)]
    (folder / REQUIREMENTS).write_bytes("".join(f"{line}\n" for line in lines).encode())
    about = ["Metadata-Version: 2.1", "Name: mortbook", f"Version: {version}"]
    about += [f"Requires-Dist: {need}" for need in sorted(map(str, needs))]
    info = f"mortbook-{version}.dist-info"
    files = dict(_sources()) | {
        f"{info}/METADATA": "".join(f"{line}\n" for line in about).encode(),
        f"{info}/WHEEL": _WHEEL.encode(),
        f"{info}/entry_points.txt": b"[console_scripts]\nmortbook = analysis.cli:main\n",
    }
    if licence := _licence():
        files[f"{info}/licenses/LICENSE"] = licence.encode()
    _write_wheel(folder / f"mortbook-{version}-py3-none-any.whl", files, f"{info}/RECORD")


def _sources() -> Iterator[tuple[str, bytes]]:
    """Without ``data/`` and ``params/``, where a checkout may hold what a study withholds."""
    package, chapters = map(provenance.files_under, (resources.PACKAGE, resources.CHAPTERS))
    paths = {f"analysis/{n}": p for n, p in package.items() if not n.startswith("_shipped/")}
    paths |= {
        f"{_SHIPPED}/chapters/{name}": path
        for name, path in chapters.items()
        if path.suffix in _CHAPTER_SUFFIXES
    }
    paths[f"{_SHIPPED}/_quarto.yml"] = resources.QUARTO_SETTINGS
    for name, path in paths.items():
        if "/." not in name and "/__pycache__/" not in name and path.is_file():
            content = path.read_bytes()
            yield name, content if b"\0" in content else content.replace(b"\r\n", b"\n")


def _write_wheel(path: Path, files: Mapping[str, bytes], record: str) -> None:
    """Uncompressed, since the bytes of a compressed file differ between versions of zlib."""
    rows = []
    for name, content in files.items():
        sha = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        rows.append(f"{name},sha256={sha},{len(content)}\n")
    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in {**files, record: f"{''.join(rows)}{record},,\n".encode()}.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            wheel.writestr(entry, content)


def _project() -> tuple[str, list[Requirement]]:
    """mortbook's version and dependencies. A checkout's may be newer than what pip was told."""
    if (file := resources.ROOT / "pyproject.toml").is_file():
        project = tomllib.loads(file.read_text("utf-8"))["project"]
        return project["version"], [Requirement(need) for need in project["dependencies"]]
    version, needs = _installed("mortbook")
    return version, [Requirement(need) for need in needs if "extra ==" not in need]


def _licence() -> str | None:
    if (file := resources.ROOT / "LICENSE").is_file():
        return file.read_text("utf-8")
    return metadata.distribution("mortbook").read_text("licenses/LICENSE")


def _pins(needs: list[Requirement]) -> list[str]:
    """Every installed package that the needs bring, and none of the environment's others."""
    versions: dict[str, str] = {}
    seen, pending = set(), [(need, "") for need in needs]
    while pending:
        need, within = pending.pop()
        if need.marker and not need.marker.evaluate({"extra": within}):
            continue
        name = canonicalize_name(need.name)
        for extra in ("", *need.extras):
            if (name, extra) in seen:
                continue
            seen.add((name, extra))
            try:
                versions[name], further = _installed(name)
            except metadata.PackageNotFoundError:
                continue
            pending += [(Requirement(n), extra) for n in further if extra or "extra ==" not in n]
    return [f"{name}=={version}" for name, version in sorted(versions.items())]


def _installed(name: str) -> tuple[str, list[str]]:
    """A package's version and needs. Parsing all its metadata would take several times as long."""
    found = metadata.distribution(name)
    if (text := found.read_text("METADATA")) is None:
        return found.version, found.requires or []
    headers = _HEADER.findall(text.partition("\n\n")[0])
    return dict(headers)["Version"], [value for key, value in headers if key == "Requires-Dist"]
