"""Write study.md, models.md and api.md in docs/ from the code: ``python docs/reference.py``."""

from __future__ import annotations

import ast
import inspect
import itertools
import json
import re
import textwrap
from collections.abc import Container, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

import analysis
from analysis.core.settings import MAX_AGE
from analysis.data.members import MemberSettings
from analysis.data.source import File, Files, Source
from analysis.evaluation.public import BacktestResults
from analysis.lifetables.projected import ProjectedTable
from analysis.models.base import Model
from analysis.models.bootstrap.refits import Bootstrap
from analysis.study.families import models_by_family
from analysis.study.file import FORMAT, CountrySettings, PeerSettings, Study
from analysis.study.method import STANDARD_MODELS
from analysis.study.run import StudyResults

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
then in the shipped data. `check` and `build` say when a file came from the second place.
Other paths are relative to the study. Each model's options are in [models.md](models.md).
"""
READING = """## Keys for reading files

[data.md](data.md#keys) explains these. They stand beside `data`.

| where | keys |
| --- | --- |
| a country, peer, portfolio, reference or scale | {shared} |
| a country, peer or portfolio | {counts} |
| one entry of `data` | {own}, and those of the first row |
"""
MODELS = """# Models

Options are keywords in Python, `analysis.model("cbd", clip=3)`, and keys beside `name` in a study.
A study fits each model on those of its ages that the model suits, unless the entry gives `ages`.
Formulas and sources are in every book's methods appendix. The ensemble is described in
[recommendation.md](recommendation.md#the-ensemble), and `ag`, `apci` and `rpec` in
[standards.md](standards.md).

"""
API = """# Python reference

The names on this page keep working in later releases, as do [two functions](tables.md#in-python)
on arrays. All else in the submodules of `analysis`, and every other attribute, is private. A class
without `analysis.` before its name is only ever given by a call. `analysis.__version__` is the
release. [python.md](python.md) is the introduction.
"""
_GRID = "ages years open_age exposure_type"
# The public interface, in the order of the page: each function, and each class with its members.
PUBLIC: dict[Any, str] = {
    analysis.read: "",
    analysis.model: "",
    analysis.model_names: "",
    analysis.backtest: "",
    analysis.plot: "",
    analysis.run: "",
    analysis.Population: f"sexes {_GRID} notes warnings select to_frame",
    analysis.Experience: f"sex {_GRID} deaths exposure central_exposure initial_exposure weights "
    "rates select with_year_weights with_peers to_frame",
    analysis.Model: "name title formula description suited_ages fit estimate",
    analysis.Fit: "rates parameters deviance loglik n_params n_obs aic bic converged notes model "
    "data fitted summary forecast bootstrap project",
    Bootstrap: "parameters forecast",
    analysis.Forecast: "central paths ages years notes table quantiles chunks",
    ProjectedTable: "qx life_expectancy annuity",
    BacktestResults: "scores by_horizon origins horizon notes",
    StudyResults: "countries table",
    analysis.Projection: "",
    analysis.OwnChapter: "data recommended fit say table figure",
    analysis.MortbookError: "",
    analysis.InputError: "",
    analysis.ModelError: "",
    analysis.MortbookWarning: "",
    analysis.ConvergenceWarning: "",
    analysis.DataWarning: "",
    analysis.ShockWarning: "",
}
_MADE_BY_USERS = (analysis.Projection, analysis.OwnChapter, analysis.InputError)


@dataclass(frozen=True)
class Entry:
    """A public function, class or method."""

    name: str
    doc: str
    arguments: list[inspect.Parameter] | None
    """None for a class that users do not call."""
    attributes: dict[str, str]
    """A class's, with their docstrings."""


def entries() -> Iterator[Entry]:
    def entry(name: str, thing: Any, attributes: dict[str, str]) -> Entry:
        arguments = None
        if inspect.isfunction(thing) or thing in _MADE_BY_USERS:
            arguments = [
                p for p in inspect.signature(thing).parameters.values() if p.name != "self"
            ]
        return Entry(name, inspect.cleandoc(thing.__doc__ or ""), arguments, attributes)

    for thing, members in PUBLIC.items():
        methods = [name for name in members.split() if inspect.isfunction(vars(thing).get(name))]
        attributes = {n: _attribute_doc(thing, n) for n in members.split() if n not in methods}
        yield entry(thing.__name__, thing, attributes)
        yield from (entry(f"{thing.__name__}.{n}", vars(thing)[n], {}) for n in methods)


def api_page() -> str:
    setting = inspect.cleandoc(analysis.__doc__ or "").split("\n\n", 2)[2]
    lines = [HEAD, API, _markdown(setting, {})]
    for entry in entries():
        lines.append(f"{'###' if '.' in entry.name else '##'} `{entry.name}`\n")
        call = f"analysis.{entry.name}" if entry.name in analysis.__all__ else entry.name
        if entry.arguments is not None:
            bare = [p.replace(annotation=p.empty) for p in entry.arguments]
            lines.append(f"`{call}{inspect.Signature(bare)}`\n")
        elif call != entry.name:
            lines.append(f"`{call}`\n")
        lines.append(_markdown(entry.doc, entry.attributes))
    return "\n".join(lines)


def parameters_in(doc: str) -> dict[str, str]:
    """What a docstring says under ``Parameters:``, by name."""
    section = textwrap.dedent(doc.partition("\nParameters:\n")[2].partition("\nExample:\n")[0])
    return dict(re.findall(r"^(\w+): (.*(?:\n .*)*)", section, re.MULTILINE))


def _markdown(doc: str, attributes: dict[str, str]) -> str:
    words, _, example = doc.partition("\nExample:\n")
    parts = [words.partition("\nParameters:\n")[0].replace("``", "`")]
    for kind, meanings in (("parameter", parameters_in(doc)), ("attribute", attributes)):
        if meanings:
            rows = (f"| `{name}` | {_cell(text)} |\n" for name, text in meanings.items())
            parts.append(f"| {kind} | meaning |\n| --- | --- |\n{''.join(rows)}")
    return "\n".join([*parts, f"```pycon\n{textwrap.dedent(example)}\n```\n"])


def _attribute_doc(owner: type, name: str) -> str:
    """That of a property, or the string under a field, which Python does not keep."""
    body = ast.parse(inspect.getsource(owner)).body[0].body
    for node, following in itertools.pairwise([*body, None]):
        if isinstance(node, ast.FunctionDef) and node.name == name:
            return ast.get_docstring(node) or ""
        if isinstance(node, ast.AnnAssign) and node.target.id == name:
            return following.value.value if isinstance(following, ast.Expr) else ""
    raise ValueError(f"{owner.__name__} has no attribute {name}")


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("``", "`").replace("|", r"\|")


def study_page() -> str:
    def keys(kind: type[BaseModel], without: Container[str]) -> str:
        return ", ".join(f"`{key}`" for key in kind.model_fields if key not in without)

    reading = READING.format(
        shared=keys(Files, ["data"]),
        counts=keys(Source, Files.model_fields),
        own=keys(File, Files.model_fields),
    )
    return "\n".join([HEAD, STUDY, *_sections(Study, "", {}), reading])


def models_page() -> str:
    standard = ", ".join(
        f"`{entry if isinstance(entry, str) else json.dumps(entry)}`".replace('"', "")
        for entry in STANDARD_MODELS
    )
    lines = [HEAD, f"{MODELS}The standard set is {standard}.\n"]
    lines += ["## Options of every model\n", _table(Model, Model.model_fields)]
    for family, kinds in models_by_family().items():
        lines.append(f"## {family}\n")
        seen: dict[str, str] = {}
        for kind in kinds:
            first, last = kind.suited_ages
            ages = "all ages" if (first, last) == (0, MAX_AGE) else f"ages {first}–{last}"
            own = {k: f for k, f in kind.model_fields.items() if k not in Model.model_fields}
            table = _table(kind, own) if own else ""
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
    yield _table(kind, fields)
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
    return key != "data" and issubclass(kind, Files) and key in Source.model_fields


def _is_named(nested: type[BaseModel], parent: type[BaseModel]) -> bool:
    if nested is MemberSettings:
        return False
    return CountrySettings in (nested, parent) or nested is PeerSettings


def _settings_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _settings_in(argument)


def _table(kind: type[BaseModel], fields: dict[str, FieldInfo]) -> str:
    rows = ["| key | default | meaning |", "| --- | --- | --- |"]
    for key, field in fields.items():
        owner = next(one for one in kind.__mro__ if key in inspect.get_annotations(one))
        if not (meaning := _attribute_doc(owner, key)):
            raise ValueError(f"the key {key} has no docstring")
        rows.append(f"| `{field.alias or key}` | {_default(field)} | {_cell(meaning)} |")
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


PAGES = {"study.md": study_page, "models.md": models_page, "api.md": api_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), "utf-8", newline="\n")
