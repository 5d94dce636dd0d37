"""A kernel's standard output and error."""

from __future__ import annotations

from ipykernel.iostream import OutStream


class Stream(OutStream):
    """Every cell and output flushes both, and IPython's then wait for a thread even if empty."""

    _written = False

    def write(self, string: str) -> int | None:  # type: ignore[override]
        count = super().write(string)
        self._written = True
        return count

    def flush(self) -> None:
        if self._written:
            self._written = False
            super().flush()
