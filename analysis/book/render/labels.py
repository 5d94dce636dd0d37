"""Labels, references and citations, checked first because Quarto lets bad ones through."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping
from functools import lru_cache
from urllib.parse import unquote

from analysis.core.errors import BuildError

_KINDS = ("fig-", "tbl-", "sec-", "eq-")
NOT_MARKUP = re.compile(
    r"\\[^\n]"
    r"|^ {0,3}(?P<fence>`{3,}|~{3,})[^`\n]*\n.*?^ {0,3}(?P=fence)[`~]*[ \t]*$"
    r"|(?P<ticks>`+)(?:[^\n]|\n(?!\n))+?(?P=ticks)"
    r"|<!--.*?-->"
    r"|\$\$(?:[^\n]|\n(?!\n))+?\$\$"
    r"|\$(?!\s)(?:\\[^\n]|[^$\\\n])+(?<!\s)\$(?!\d)"
    r'|="(?:\\[^\n]|[^"\\\n])*"',
    re.M | re.S,
)
_LABEL = re.compile(r"\{(?:[^{}\n]*\s)?#([\w:.-]+)[^{}\n]*\}")
_TARGET = re.compile(r"\]\(([^()\s]+)[^()\n]*\)")
_ADDRESS = re.compile(r"<\w+:[^<>\s]*>")
_KEY = re.compile(r"@(?<![^\W_]@)(\w(?:\w|[:.#$%&+?<>~/-](?=\w))*)")
_ENTRY = re.compile(r"^\s*@\w+\s*\{\s*([^,\s]+)\s*,", re.M)
_UNNUMBERED = re.compile(r"\{(?:[^{}]*\s)?(?:\.unnumbered|-)(?:\s[^{}]*)?\}\s*$")
_SECTION = re.compile(r"^#+ (?P<title>.*?) *\{[^{}\n]*#(?P<label>sec-[\w-]+).*$", re.M)
_SECTION_REFERENCE = re.compile(r"\[@[Ss]ec-([\w-]+)\]|(?<!\w)@[Ss]ec-([\w-]*\w)")
_SHOWN = 20


@lru_cache(maxsize=256)
def masked(text: str) -> str:
    """The text, of the same length, with escapes, code, formulas and quoted values blanked."""
    return NOT_MARKUP.sub(lambda found: "\0" * len(found[0]), text)


def mentions(text: str) -> list[str]:
    """Every key that follows an ``@``: references to labels, and citations."""
    return _KEY.findall(_ADDRESS.sub("", _TARGET.sub("]", masked(text))))


def is_unnumbered(heading: str) -> bool:
    return bool(_UNNUMBERED.search(masked(heading)))


def link_unnumbered(pages: Mapping[str, str]) -> dict[str, str]:
    """Turn references to headings without a number, which Quarto cannot resolve, into links."""
    titles = {}
    for text in pages.values():
        in_unnumbered = is_unnumbered(text.partition("\n")[0])
        for found in _SECTION.finditer(masked(text)):
            if in_unnumbered or _UNNUMBERED.search(found[0]):
                titles[found["label"]] = text[slice(*found.span("title"))]

    def linked(text: str) -> str:
        for found in reversed(list(_SECTION_REFERENCE.finditer(masked(text)))):
            label = f"sec-{found[1] or found[2]}"
            if label in titles:
                text = f"{text[: found.start()]}[{titles[label]}](#{label}){text[found.end() :]}"
        return text

    return {name: linked(text) for name, text in pages.items()}


def citations(pages: Mapping[str, str]) -> list[str]:
    keys = {key for text in pages.values() for key in mentions(text)}
    return sorted(key for key in keys if not key.lower().startswith(_KINDS))


def check(pages: Mapping[str, str], bibliography: str, files: Container[str]) -> None:
    """Refuse a label used twice, and a reference, citation, picture or link that leads nowhere."""
    homes: dict[str, str] = {}
    problems = []
    markup = {name: masked(text) for name, text in pages.items()}
    for name, text in markup.items():
        for label in _LABEL.findall(text):
            if label in homes:
                problems.append(f"{name}: the label {label} is already used in {homes[label]}")
            homes.setdefault(label, name)
    works = set(_ENTRY.findall(bibliography))
    for name, text in markup.items():
        for key in dict.fromkeys(mentions(text)):
            if not key.lower().startswith(_KINDS):
                if key not in works:
                    problems.append(f"{name}: @{key} is not in the bibliography (\\@ prints an @)")
            elif key[0].lower() + key[1:] not in homes:
                problems.append(f"{name}: nothing in the book has the label of @{key}")
        for target in dict.fromkeys(_TARGET.findall(text)):
            path, _, label = unquote(target).partition("#")
            if re.match(r"[A-Za-z][\w+.-]*:|<", target):
                continue
            if path and path not in files and path.removesuffix(".qmd") not in pages:
                problems.append(f"{name}: the book has no file {path}")
            elif label.startswith(_KINDS) and label not in homes:
                problems.append(f"{name}: nothing in the book has the label {label}")
    if problems:
        more = [f"and {len(problems) - _SHOWN} more"] if len(problems) > _SHOWN else []
        raise BuildError(
            "\n  ".join(["The book has broken references:", *problems[:_SHOWN], *more])
        )
