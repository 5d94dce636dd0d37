"""The chapters of a study's book, in their order, and what each may see."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from analysis.book.edition.inputs import PREVIOUS, EditionInputs
from analysis.book.job import COMMENTARY, EXPECTED, METHOD, Job
from analysis.core import resources
from analysis.core.errors import InputError
from analysis.core.validation import suggest
from analysis.evaluation.verdicts import countries_in_prose
from analysis.study import snapshot
from analysis.study.costs.scenarios import SCENARIOS, recorded
from analysis.study.country import Country
from analysis.study.families import FAMILIES, VALUES, family_of
from analysis.study.method import PATH_TERMS

ACROSS = "All countries"
FURTHER = "Further chapters"
ANNEX = "Annex"
METHODS = (
    *(
        "ungrouping",
        "graduation",
        "trend",
        "quality",
        "shocks",
        "diagnostics",
        "indices",
        "bootstrap",
        "backtests",
    ),
    *("ensemble", "recommendation", "closure", "measures", "prudence", "portfolios"),
    "liabilities",
)
"""The sections of the methods appendix that follow the models."""
_EFFORTS = {"table": 5, "lee-carter": 4, "ensemble": 3, "cohort": 2, "costs": 2, "files": 2}
_EXTRAS = {
    "portfolio": ("portfolios",),
    "table": ("references",),
    "costs": ("portfolios", "references", "members"),
}


def plan(inputs: EditionInputs) -> list[Job]:
    """The decision, the report and the annex.

    The annex's models are numbered chapters, in a part for each country: Quarto has letters for
    only 26 appendices.
    """
    planner = _Planner(inputs)
    by_country = [(c.name, job) for c in inputs.countries for job in planner.country(c)]
    report = [job for country, job in by_country if job.part == country]
    models = [job for country, job in by_country if job.part != country]
    later = list(planner.later())
    front = [planner.decision(later), planner.explorer()]
    return [*front, *report, *later, *models, *planner.appendices()]


class _Planner:
    def __init__(self, inputs: EditionInputs) -> None:
        self.inputs, self.study = inputs, inputs.study
        plugins = {inputs.own_names[path]: inputs.own[path] for path in self.study.plugins}
        method: dict[str, Any] = self.study.resolved() | {"plugins": list(plugins)}
        self.common = {METHOD: _json(method), **plugins}
        # Another interest rate need not run the chapters that value nothing.
        terms = {key: method["valuation"][key] for key in PATH_TERMS}
        self.unvalued = self.common | {METHOD: _json(method | {"valuation": terms})}
        self.families: dict[str, list[str]] = {family: [] for family in FAMILIES}
        for label, entry in self.study.entries().items():
            self.families[family_of(entry.name)].append(label)
        self.families = {family: labels for family, labels in self.families.items() if labels}
        self.rivals = [family for family in self.families if family != "ensemble"]
        self.valuing = ("ensemble", VALUES) if self.rivals else ("ensemble",)
        """The chapters that store the valued models. The first has at least the baseline."""
        chosen = self.study.recommendation.label
        # Which model is the best is not known before the book runs, so that rule leaves no family.
        self.reported = family_of(self.study.entries()[chosen].name) if chosen else None

    def country(self, country: Country) -> Iterator[Job]:
        models = tuple(f"{country.slug}-{kind}" for kind in self.valuing)
        comparison = f"{country.slug}-comparison"
        jobs = {
            "data": replace(self._notebook("data", "data"), files=self.unvalued),
            "comparison": self._notebook("comparison", "comparison", needs=models),
            "table": self._notebook("table", "recommended table", needs=(comparison, *models)),
        }
        if self.reported:
            jobs[self.reported] = self._family(self.reported)
        needs = (comparison, *models)
        if country.members and country.members.portfolio:
            needs += (f"{country.slug}-portfolio",)
        costs = self._notebook("costs", "what it costs", needs=needs)
        scenarios = {SCENARIOS: _json(recorded(self.study, self.study.scenarios))}
        jobs["costs"] = replace(costs, files={**costs.files, **scenarios})
        if country.portfolios:
            needs = (comparison, *models)
            jobs["portfolio"] = self._notebook("portfolio", "portfolios", needs=needs)
        annex = {family: self._family(family) for family in self.families if family not in jobs}
        if self.rivals:
            values = self._notebook(
                VALUES,
                "each model’s values",
                parameters={"families": self.rivals},
                needs=tuple(f"{country.slug}-{family}" for family in self.rivals),
            )
            annex = {VALUES: values, **annex}
        jobs |= annex
        annex_part = f"{ANNEX}: models for {countries_in_prose([country.name])}"
        commentary = self.study.countries[country.name].commentary
        for key in commentary.keys() - jobs.keys():
            raise InputError(
                f"{country.name} has no chapter {key!r}",
                place="`commentary`",
                remedy=suggest(key, list(jobs)),
            )
        files = self.inputs.snapshots[country.slug]
        for key, job in jobs.items():
            name = f"{country.slug}-{key}"
            # A portfolio or an official table that changes must not make the models run again.
            extras = _EXTRAS.get(key, ())
            yield replace(
                job,
                name=name,
                title=f"{country.name}: {job.title}",
                parameters={"name": name, "country": country.name, **job.parameters},
                files={
                    **job.files,
                    **snapshot.restricted(files, *extras),
                    **self._commentary(commentary.get(key)),
                },
                part=annex_part if key in annex else country.name,
            )

    def _family(self, family: str) -> Job:
        parameters = {"family": family, "labels": self.families[family]}
        if family == "ensemble":
            return self._notebook(family, FAMILIES[family], parameters=parameters)
        job = self._notebook("family", FAMILIES[family], parameters=parameters)
        return replace(job, files=self.unvalued)

    def later(self) -> Iterator[Job]:
        """The chapters that follow the countries' own."""
        part = ACROSS if len(self.inputs.countries) > 1 else FURTHER
        if len(self.inputs.countries) > 1:
            yield self._whole("countries", "countries side by side", part=part)
        if self.inputs.previous:
            files = {f"{PREVIOUS}/{name}": data for name, data in self.inputs.previous.items()}
            yield self._whole("changes", "what changed", files, part=part, names_code=True)
        if self.study.expected:
            rows = self.study.model_dump(mode="json", include={"expected"})["expected"]
            files = {EXPECTED: _json(rows)}
            yield self._whole(
                "published", "published values", files, also=("data",), everything=True, part=part
            )
        for position, path in enumerate(self.study.chapters, 1):
            name, own = f"own-{position}", self.inputs.own_names[path]
            source = self.inputs.own[path].decode()
            if PurePosixPath(own).suffix == ".py":
                job = self._whole(name, own, everything=True, source=source, part=FURTHER)
                yield replace(job, origin=own, custom=True)
            else:
                yield Job(
                    name=name, title=own, source=source, kind="prose", origin=own, part=FURTHER
                )

    def decision(self, later: list[Job]) -> Job:
        files = self._commentary(self.study.commentary)
        job = self._whole("summary", "the decision", files, also=("costs",))
        reported = tuple(other.name for other in later if other.name in ("changes", "published"))
        parameters = {**job.parameters, "name": "index"}
        return replace(job, name="index", parameters=parameters, needs=job.needs + reported)

    def explorer(self) -> Job:
        return self._whole("explorer", "other assumptions", also=("costs",))

    def appendices(self) -> Iterator[Job]:
        """The rest of the annex. The audit trail follows them when the edition is assembled."""
        sections = [resources.CHAPTERS / "methods" / f"{name}.qmd" for name in METHODS]
        prose = {f"methods/{path.name}": path.read_text("utf-8").encode() for path in sections}
        parameters = {"name": "methods", "sections": list(prose)}
        methods = self._notebook("methods", "methods", parameters=parameters)
        # It is quick to run but slow to render, and other chapters cannot be rendered without it.
        yield replace(methods, files={**self.unvalued, **prose}, appendix=True, effort=math.inf)
        yield replace(self._whole("assumptions", "assumptions"), appendix=True)
        files = self._whole("files", "the table’s files", also=("costs",))
        parameters = {**files.parameters, "title": self.study.title}
        yield replace(files, parameters=parameters, appendix=True)
        words = (resources.CHAPTERS / "glossary.qmd").read_text("utf-8")
        glossary = Job(name="glossary", title="glossary", source=words, kind="prose")
        yield replace(glossary, origin="chapters/glossary.qmd", appendix=True)

    def _whole(
        self,
        name: str,
        title: str,
        files: Mapping[str, bytes] | None = None,
        *,
        also: tuple[str, ...] = (),
        everything: bool = False,
        **job: Any,
    ) -> Job:
        """A chapter on all countries: their recommendations and tables, or ``everything``."""
        rest = ("costs", *self.valuing, *self.rivals) if everything else ()
        kinds = ("comparison", "table", *also, *rest)
        countries, needs = self.inputs.countries, []
        seen = dict(files or {})
        for country in countries:
            needs += [f"{country.slug}-{kind}" for kind in kinds]
            if country.portfolios:
                needs.append(f"{country.slug}-portfolio")
            own = self.inputs.snapshots[country.slug]
            seen |= {f"countries/{country.slug}/{file}": content for file, content in own.items()}
        parameters = {"name": name, "countries": [country.name for country in countries]}
        base = self._notebook(name, title, parameters=parameters, needs=tuple(needs), **job)
        return replace(base, files={**base.files, **seen})

    def _notebook(self, name: str, title: str, source: str | None = None, **job: Any) -> Job:
        if source is None:
            source = (resources.CHAPTERS / f"{name}.py").read_text("utf-8")
        return Job(
            name=name,
            title=title,
            source=source,
            origin=f"chapters/{name}.py",
            files=self.common,
            effort=_EFFORTS.get(job.get("parameters", {}).get("family", name), 1),
            custom=bool(self.study.plugins),
            **job,
        )

    def _commentary(self, path: str | None) -> dict[str, bytes]:
        return {} if path is None else {COMMENTARY: self.inputs.own[path]}


def _json(value: Any) -> bytes:
    return json.dumps(value, indent=1, ensure_ascii=False).encode()
