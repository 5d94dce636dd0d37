"""Write docs/study.md and docs/models.md from the code: ``python docs/reference.py``."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from analysis.core.settings import MAX_AGE
from analysis.data.source import Source
from analysis.models.base import Model
from analysis.study.families import models_by_family
from analysis.study.file import FORMAT, CountrySettings, PeerSettings, Study
from analysis.study.method import STANDARD_MODELS

HEAD = "<!-- Written by docs/reference.py from the code. -->\n"
STUDY = f"""# Study keys

A study is a YAML file (format {FORMAT}). Only `title` and `countries` are required, and an unknown
key is an error. `mortbook check` validates a study and its data without fitting anything.

```yaml
title: Pensioner mortality 2025
countries:
  Sweden: {{data: SWE}}
  Denmark: {{data: DNK}}
years: [1975, latest]
ages: [0, 95]
models:
  - lc-poisson
  - {{name: cbd, label: cbd-60, ages: [60, 89], clip: 3}}
valuation: {{age: 67, interest: 0.015}}
```

Data paths are looked up in `--data`, then beside the study; without `--data`, beside the study,
then in the shipped data. Other paths are relative to the study. The keys that say how to read a
file are in [data.md](data.md), and each model's options in [models.md](models.md).
"""
MODELS = """# Models

Options are keywords in Python, `analysis.model("cbd", clip=3)`, and keys beside `name` in a study.
A study fits each model on those of its ages that the model suits, unless the entry gives `ages`.
Formulas and sources are in every book's methods appendix.

"""


def study_page() -> str:
    return "\n".join([HEAD, STUDY, *_sections(Study, "", {})])


def models_page() -> str:
    standard = ", ".join(
        f"`{entry if isinstance(entry, str) else json.dumps(entry)}`".replace('"', "")
        for entry in STANDARD_MODELS
    )
    lines = [HEAD, f"{MODELS}The standard set is {standard}.\n"]
    lines += ["## Options of every model\n", _table(Model.model_fields)]
    for family, kinds in models_by_family().items():
        lines.append(f"## {family}\n")
        seen: dict[str, str] = {}
        for kind in kinds:
            first, last = kind.suited_ages
            ages = "all ages" if (first, last) == (0, MAX_AGE) else f"ages {first}–{last}"
            own = {k: f for k, f in kind.model_fields.items() if k not in Model.model_fields}
            table = _table(own) if own else ""
            same = f" Its options are those of `{seen[table]}`." if table in seen else ""
            lines += [f"### `{kind.name}`\n", f"{kind.title}. It suits {ages}.{same}\n"]
            if table and seen.setdefault(table, kind.name) == kind.name:
                lines.append(table)
    return "\n".join(lines)


def _sections(kind: type[BaseModel], path: str, seen: dict[type, str]) -> Iterator[str]:
    fields = {k: f for k, f in kind.model_fields.items() if not _is_for_reading(kind, k)}
    if kind is Study:
        fields = {key: fields[key] for key in ("title", "countries")} | fields
    yield f"## `{path}`\n" if path else "## The study\n"
    yield _table(fields)
    inner = {
        nested: f"{path}.{key}".strip(".")
        for key, field in fields.items()
        for nested in _settings_in(field.annotation)
        if nested not in seen and key != "data"
    }
    seen |= inner
    for nested, place in inner.items():
        yield from _sections(nested, place + (".NAME" if _is_named(nested, kind) else ""), seen)


def _is_for_reading(kind: type[BaseModel], key: str) -> bool:
    return key != "data" and "data" in kind.model_fields and key in Source.model_fields


def _is_named(nested: type[BaseModel], parent: type[BaseModel]) -> bool:
    return CountrySettings in (nested, parent) or nested is PeerSettings


def _settings_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _settings_in(argument)


def _table(fields: dict[str, FieldInfo]) -> str:
    rows = ["| key | default | meaning |", "| --- | --- | --- |"]
    for key, field in fields.items():
        if not field.description:
            raise ValueError(f"the key {key} has no docstring")
        meaning = " ".join(field.description.split()).replace("``", "`").replace("|", r"\|")
        rows.append(f"| `{field.alias or key}` | {_default(field)} | {meaning} |")
    return "\n".join(rows) + "\n"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if (
        field.default_factory
        or field.default in (None, (), "")
        or isinstance(field.default, BaseModel)
    ):
        return ""
    return f"`{json.dumps(to_jsonable_python(field.default))}`".replace('"', "")


PAGES = {"study.md": study_page, "models.md": models_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), "utf-8", newline="\n")
