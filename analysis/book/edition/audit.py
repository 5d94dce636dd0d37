"""The book's last appendix: what made the edition, and where each exhibit comes from."""

from __future__ import annotations

from collections.abc import Iterator

from analysis.book.edition.compare import RELATIVE_TOLERANCE
from analysis.book.edition.contents import Contents
from analysis.book.edition.draft import Draft
from analysis.book.provenance import code_digest, library_versions, version
from analysis.core.hashes import digest
from analysis.core.words import counted
from analysis.exhibits.text import escape

NAME = "audit"
_DIGITS = 12

_OPENING = """# Audit trail {{#sec-audit}}

This is edition `{identifier}`, made by mortbook {version} (code `{code}`) with the seed {seed},
from {notebooks} that show {exhibits}. Each hash here is the start of a SHA-256. The edition's
`manifest.json` has them in full, with the commit of the code, the parameters of each notebook and
the hash of every file. In the commands below, `EDITION` is the edition's folder.

- `mortbook verify EDITION` names any file that was changed, added or removed.
- `mortbook verify EDITION --recompute` runs the notebooks again from `inputs/`, and compares every
  exhibit and table to one part in {parts:,.0f}.
- `mortbook explain EDITION LABEL` prints the functions, model, cell and inputs behind one exhibit,
  given by its label or its number. Its numbers are in `exhibits/LABEL.csv`.
- Each notebook in `source/` runs again in Jupyter. `code/` has the program that made the edition,
  and the version of every library.

The libraries were {libraries}.
"""


def audit_page(draft: Draft, contents: Contents, identifier: str) -> str:
    opening = _OPENING.format(
        identifier=identifier,
        version=escape(version()),
        code=code_digest()[:_DIGITS],
        seed=draft.seed,
        notebooks=counted(len(contents.notebooks), "notebook"),
        exhibits=counted(len(contents.exhibits), "exhibit"),
        parts=1 / RELATIVE_TOLERANCE,
        libraries=escape(", ".join(" ".join(pair) for pair in library_versions().items())),
    )
    return "\n\n".join([opening.strip(), *_inputs(draft), *_exhibits(contents)]) + "\n"


def _inputs(draft: Draft) -> Iterator[str]:
    if draft.inputs:
        yield "## Inputs {#sec-audit-inputs}"
        yield "\n".join(
            f"- `{digest(content)[:_DIGITS]}` {escape(name)}"
            for name, content in sorted(draft.inputs.items())
        )


def _exhibits(contents: Contents) -> Iterator[str]:
    """A row a notebook: a row for each of 1,000 exhibits would fill thirty pages."""
    yield "## Notebooks and their exhibits {#sec-audit-exhibits}"
    yield (
        "After each exhibit comes the cell that shows it, counted from 1 with the text cells. "
        "Its label is at the end of its caption."
    )
    shown: dict[str, list[str]] = {}
    for label, exhibit in contents.exhibits.items():
        shown.setdefault(exhibit.notebook, []).append(
            f"@{label}\N{NO-BREAK SPACE}\\({exhibit.cell})"
        )
    rows = ["| Notebook | Source | Exhibits (cell) |", f"|:{'-' * 22}|:{'-' * 22}|:{'-' * 56}|"]
    for name, notebook in contents.notebooks.items():
        own = ", with the study’s own code" if notebook.custom else ""
        source = f"{escape(notebook.origin)} `{notebook.source_sha256[:_DIGITS]}`{own}"
        rows.append(
            f"| [{name}.ipynb]({name}.ipynb) | {source} | {', '.join(shown.get(name, ['none']))} |"
        )
    yield "\n".join(rows)
