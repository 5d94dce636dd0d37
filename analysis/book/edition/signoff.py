"""What no notebook can know: the edition's name and the hash of its table."""

from __future__ import annotations

from analysis.book.edition.draft import Draft
from analysis.book.edition.manifest import RECOMMENDED
from analysis.book.render.paper import FILES
from analysis.exhibits.text import escape

_CHOICES = ("Adopted", "Adopted on the conditions below", "Not adopted")
_ROLES = ("Prepared by", "Reviewed by", "Approved by")
_FIELDS = ("Name", "Position", "Signature", "Date")

_SIGN_OFF = """## Sign-off

The decision is on this table of this edition, and on no other.

**Table:** `{file}`\\
**Its SHA-256:** `{table}`\\
**Edition:** `{identifier}`\\
**Hash of its study, data and software:** `{hash}`

A hash such as SHA-256 is a fingerprint: the table's changes with any of its numbers, and the
edition's with the study, its data or the software.
The command `mortbook verify` shows whether any file of the edition has changed since it was built.
"""


def chapter_closing(draft: Draft, identifier: str, table: str) -> str:
    """The last section of the book's first chapter. ``table`` is the hash of its table."""
    return (
        f"{_sign_off(identifier, table)}The lines to sign on are at the end of the decision paper, "
        f"`{FILES[0]}` and `{FILES[1]}` in the edition's folder, and of the book's PDF.\n\n"
        f"{_byline(draft)}\n"
    )


def whole_paper(draft: Draft, identifier: str, table: str, body: str) -> str:
    """The paper's text between its title and its signature lines."""
    lists = {"choices": _CHOICES, "roles": _ROLES, "fields": _FIELDS}
    attributes = " ".join(f'{key}="{";".join(words)}"' for key, words in lists.items())
    arrays = ", ".join('("' + '", "'.join(words) + '")' for words in lists.values())
    blocks = (
        f"# {escape(draft.title)} {{.unnumbered}}",
        " · ".join(filter(None, ["**Decision paper**", escape(draft.subtitle)])),
        _byline(draft),
        body,
        _sign_off(identifier, table),
        f"::: {{.signatures {attributes}}}\n```{{=typst}}\n#signatures({arrays})\n```\n:::\n",
    )
    return "\n\n".join(filter(None, blocks))


def _sign_off(identifier: str, table: str) -> str:
    own_hash = identifier.rpartition("-")[2]
    return _SIGN_OFF.format(file=RECOMMENDED, identifier=identifier, hash=own_hash, table=table)


def _byline(draft: Draft) -> str:
    return " · ".join(f"{key.capitalize()}: {escape(text)}" for key, text in draft.byline.items())
