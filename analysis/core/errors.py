"""The errors and warnings that mortbook raises on purpose."""

from __future__ import annotations

from os import PathLike


class MortbookError(Exception):
    """Base of every error whose message is written for the user.

    Example:
        >>> try:
        ...     analysis.model("lc-poison")
        ... except analysis.MortbookError as error:
        ...     print(error)
        there is no model 'lc-poison'. Did you mean `lc-poisson`?
    """


class InputError(MortbookError, ValueError):
    """Bad input: a `MortbookError` and a ValueError that reads ``file, place: cause. Remedy.``

    Parameters:
        cause: What is wrong.
        file: The file that holds it.
        place: Where in that file.
        remedy: What to do.

    Example:
        >>> print(analysis.InputError("no age", file="a.csv", place="line 3", remedy="Give one"))
        a.csv, line 3: no age. Give one.
    """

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
    """A `MortbookError`: a model cannot be fitted to, or projected from, these data.

    Example:
        >>> try:
        ...     analysis.model("lc-poisson").fit(men.select(years=(2008, 2009)))
        ... except analysis.ModelError as error:
        ...     print(error)
        lc-poisson needs at least 3 years of data, not 2
    """


class BuildError(MortbookError):
    """A notebook, a renderer or the machine failed while a valid study was being built."""


class MortbookWarning(UserWarning):
    """Base of mortbook's warnings. Each names its culprit and a remedy.

    Example:
        >>> warnings.simplefilter("error", analysis.MortbookWarning)  # stop at any of them
    """


class ConvergenceWarning(MortbookWarning):
    """A `MortbookWarning`: a fit stopped before it converged.

    Example:
        >>> warnings.simplefilter("error", analysis.ConvergenceWarning)  # refuse such fits
    """


class DataWarning(MortbookWarning):
    """A `MortbookWarning`: the data can be used, but something in them needs a look.

    Example:
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     _ = analysis.model("lc-poisson").fit(denmark.select("male", ages=(60, 99)))
        >>> caught[0].category is analysis.DataWarning, str(caught[0].message)
        (True, "The open group 99+ is fitted as the single age 99, ...")
    """


class ShockWarning(MortbookWarning):
    """A `MortbookWarning`: a forecast rests on years of exceptional mortality.

    Example:
        >>> warnings.simplefilter("ignore", analysis.ShockWarning)  # keep them on purpose
    """
