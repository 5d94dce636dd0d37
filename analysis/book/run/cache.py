"""Finished work, stored under the hash of all that went into it, and scratch space for builds.

An entry is one file that appears by a rename, so a reader sees all of it or nothing.
"""

from __future__ import annotations

import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from analysis.book.provenance import code_has_changed, files_under, installation
from analysis.book.run.bundle import Bundle, write_file
from analysis.core.errors import InputError
from analysis.core.store import store_environment

SIZE_LIMIT = 2 * 2**30
"""Bytes. Beyond it the least recently used entries go, though never those of the latest build."""
AGE_LIMIT = 90 * 24 * 3600
"""Seconds since an entry was last used."""
FAILURES_KEPT = 5
_TAG = "CACHEDIR.TAG"
_TAG_TEXT = "Signature: 8a477f597d28d172789f06886806bc55\n# mortbook's cache: safe to delete.\n"


def default_location() -> Path:
    return Path(os.environ.get("MORTBOOK_CACHE") or ".mortbook").expanduser().absolute()


@dataclass(frozen=True)
class Cache:
    """One build's use of the cache: see `open_cache`."""

    home: Path
    scratch: Path
    """The build's own folder, removed when it ends."""
    _lending: threading.Lock = field(default_factory=threading.Lock)

    def get(self, key: str) -> Bundle | None:
        path = self._entry(key)
        bundle = Bundle.open(path, key)
        if bundle is not None:
            with suppress(OSError):
                os.utime(path)
        return bundle

    def put(self, key: str, files: Mapping[str, Path], lend: Path | None = None) -> Bundle:
        """Store the files, unless another build has just stored its own: then those count.

        ``lend`` is one of their top folders, which is moved away so that it need not be unpacked.
        """
        packed = Bundle.pack(self.scratch / f"{key}.zip", key, files)
        with _lock(self.home):
            if (theirs := self.get(key)) is not None:
                packed.path.unlink()
                return theirs
            bundle = Bundle(packed.path.replace(self._entry(key)), packed.hashes)
        if lend:
            with self._lending, suppress(OSError):
                os.renames(lend, self._shelf(bundle, lend.name))
        return bundle

    def put_bytes(self, key: str, files: Mapping[str, bytes]) -> Bundle:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            for name, content in files.items():
                write_file(Path(folder), name, content)
            return self.put(key, files_under(Path(folder)))

    def lend(self, bundle: Bundle, folder: str, target: Path) -> None:
        """As `Bundle.unpack`, for files that are only read: a build unpacks them once, and gives
        out links."""
        shelf = self._shelf(bundle, folder)
        with self._lending:
            if not shelf.exists():
                bundle.unpack(shelf, folder)
        shutil.copytree(shelf, target, copy_function=_link)

    def store_variables(self) -> dict[str, str]:
        """The environment in which a notebook keeps its fits and figures here (core/store.py)."""
        variables = store_environment(self.home / "entries", installation())
        # Kernels may have imported the code as it was before.
        return {} if code_has_changed() else variables

    def keep_failure(self, folder: Path) -> Path:
        """Move a working folder to where it outlives the build."""
        kept = self.home / "failed" / f"{folder.name}-{self.scratch.name}"
        kept.parent.mkdir(exist_ok=True)
        return Path(shutil.move(folder, kept))

    def _shelf(self, bundle: Bundle, folder: str) -> Path:
        return self.scratch / "lent" / bundle.path.stem / folder

    def _entry(self, key: str) -> Path:
        return self.home / "entries" / f"{key}.zip"


@contextmanager
def open_cache(location: Path) -> Iterator[Cache]:
    """Register a build. The last one to leave tidies up, also after builds that were killed."""
    # In a folder of its own, so that tidying touches nothing else that `location` holds.
    home = location.absolute() / "mortbook-cache"
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name in ("entries", "work"):
            (home / name).mkdir(exist_ok=True)
        (home / _TAG).write_text(_TAG_TEXT, "utf-8")
        (home / ".gitignore").write_text("*\n", "utf-8")
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(
            f"the cache cannot be kept here ({error.strerror})",
            file=location,
            remedy="Set MORTBOOK_CACHE to a folder that you can write to",
        ) from None
    with _lock(home):
        scratch = Path(tempfile.mkdtemp(prefix="", dir=home / "work"))
        alive = FileLock(scratch / "alive.lock")
        alive.acquire()
        _others_alive(home, scratch)
    started = scratch.stat().st_mtime
    try:
        yield Cache(home, scratch)
    finally:
        with suppress(OSError), _lock(home):
            alive.release()
            shutil.rmtree(scratch, ignore_errors=True)
            if not _others_alive(home, scratch):
                _prune(home, started)


@contextmanager
def temporary_cache() -> Iterator[Cache]:
    """An empty cache, of which nothing is left afterwards but the notebook that failed, if any."""
    location = Path(tempfile.mkdtemp(prefix="mortbook-"))
    try:
        with open_cache(location) as cache:
            yield cache
    finally:
        failed = any(location.glob("*/failed/*"))
        shutil.rmtree(cache.home / "entries" if failed else location, ignore_errors=True)


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:  # Not every file system has links.
        shutil.copyfile(source, target)


def _lock(home: Path) -> FileLock:
    return FileLock(home / "cache.lock")


def _others_alive(home: Path, own: Path) -> bool:
    """Removes the scratch folders of dead builds, whose locks the system has released."""
    alive = False
    for scratch in set((home / "work").glob("*/")) - {own}:
        try:
            with FileLock(scratch / "alive.lock", timeout=0):
                pass
        except Timeout:
            alive = True
        except OSError:
            continue
        else:
            shutil.rmtree(scratch, ignore_errors=True)
    return alive


def _prune(home: Path, started: float) -> None:
    total = 0
    for path in _newest_first(home / "entries"):
        status = path.stat()
        total += status.st_size
        stale = total > SIZE_LIMIT or time.time() - status.st_mtime > AGE_LIMIT
        if stale and status.st_mtime < started:
            path.unlink()
    for folder in _newest_first(home / "failed")[FAILURES_KEPT:]:
        shutil.rmtree(folder, ignore_errors=True)


def _newest_first(folder: Path) -> list[Path]:
    return sorted(folder.glob("*"), key=lambda path: -path.stat().st_mtime)
