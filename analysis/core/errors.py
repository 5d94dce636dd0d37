"""The errors and warnings that mortbook raises on purpose."""

from __future__ import annotations

from os import PathLike


class MortbookError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(MortbookError, ValueError):
    """Bad input. The message reads ``file, place: cause. Remedy.``"""

    def __init__(
        self,
        cause: str,
        *,
        file: str | PathLike[str] | None = None,
        place: str | None = None,
        remedy: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = None if file is None else str(file)
        self.place = place
        self.remedy = remedy

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        sentences = (part for part in (self.cause, self.remedy) if part)
        text = " ".join(s if s.endswith((".", "?", "!")) else f"{s}." for s in sentences)
        return f"{where}: {text}" if where else text


class ModelError(MortbookError):
    """A model cannot be fitted to, or projected from, these data. The message is the reason."""


class BuildError(MortbookError):
    """A notebook, a renderer or the machine failed while a valid study was being built."""


class MortbookWarning(UserWarning):
    """Base of mortbook's warnings. Each names its culprit and a remedy."""


class ConvergenceWarning(MortbookWarning):
    """A fit stopped before it converged."""


class DataWarning(MortbookWarning):
    """The data can be used, but something in them needs a look."""


class ShockWarning(MortbookWarning):
    """A forecast rests on years of exceptional mortality."""
