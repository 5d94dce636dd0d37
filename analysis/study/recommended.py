"""From the recommended model's fits to a country's table, its values and its warnings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from analysis.core.cautions import Caution, ranked
from analysis.core.words import number, people
from analysis.data.population import Span
from analysis.evaluation.recommendation import Recommendation
from analysis.lifetables.closure import plan_closure
from analysis.lifetables.export.content import CountryTable, country_table
from analysis.lifetables.projected import RELIABLE_JOIN
from analysis.lifetables.sensitivity import closure_variants
from analysis.lifetables.simulation import Completion
from analysis.lifetables.valued import ValuedTable, largest_closure_change, value_table
from analysis.models.ensemble.model import Ensemble
from analysis.models.forecast import Forecast
from analysis.study.assumed import Assumption, assumptions
from analysis.study.cautions import data_cautions, with_cautions
from analysis.study.costs.results import LONG_TERM, PANDEMIC, PERIOD
from analysis.study.country import Country
from analysis.study.method import Method
from analysis.study.paths import TablePaths
from analysis.study.results import ModelResult

_MATERIAL_CLOSURE = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class RecommendedTable:
    valued: Mapping[str, ValuedTable]
    """By sex."""
    exported: CountryTable
    process_risk: bool
    warnings: tuple[str, ...]
    """Warnings about how the table was made, in addition to those of the recommendation."""
    cautions: tuple[Caution, ...]
    """Those, the recommendation's and the data's, the largest first. Portfolios add their own."""
    assumptions: tuple[Assumption, ...]


def recommended_table(
    country: Country,
    method: Method,
    choice: Recommendation,
    model: ModelResult,
    *,
    headline_only: bool = False,
) -> RecommendedTable:
    """Of the values, the table's files hold only the headline."""
    given = country.references.items()
    references = {name: table.frame for name, table in given if table.base_year is None}
    bases = {name: table.frame for name, table in given if table.base_year is not None}
    valued = {}
    for sex in model.sexes:
        paths = TablePaths(model, country, sex, method)
        valued[sex] = value_table(
            paths,
            sex,
            paths.complete,
            method.valuation,
            references,
            fitted=paths.fitted(),
            base_tables=bases,
            simulator=paths.simulate,
            headline_only=headline_only,
        )
    process_risk = all(result.process_risk for result in model.sexes.values())
    own = list(table_cautions(valued, process_risk=process_risk))
    of_data = data_cautions(country, method, {sex: one.table for sex, one in valued.items()})
    cautions = ranked([*choice.cautions, *own, *of_data])
    assumed = assumptions(country, method, model, next(iter(valued.values())))
    blend = model.model
    version = {"Ensemble version": str(blend.version)} if isinstance(blend, Ensemble) else {}
    origin = {
        "Data": "ages {}–{}, years {}–{}".format(*country.ages, *country.years),
        "Model": choice.model,
        **version,
        "Reason": choice.reason,
        **{one.name: str(one) for one in assumed if one.name in (LONG_TERM, PANDEMIC, PERIOD)},
        "Warnings": "",
        "Seed": str(method.seed),
    }
    exported = country_table(country.name, country.slug, choice.model, valued, origin)
    return RecommendedTable(
        valued=valued,
        exported=with_cautions(exported, cautions),
        process_risk=process_risk,
        warnings=tuple(caution.text for caution in own),
        cautions=cautions,
        assumptions=assumed,
    )


def basis_cautions(forecast: Forecast, complete: Completion) -> Iterator[Caution]:
    """Those of the `table_cautions` that need no valuation."""
    first, last = int(forecast.ages[0]), plan_closure(forecast.ages, complete.closure).last_kept
    youngest = first if complete.first_age is None else complete.first_age
    return _basis_cautions(youngest, (first, last), forecast.process_risk, not forecast.n_paths)


def _basis_cautions(
    youngest: int, modelled: Span, process_risk: bool, deterministic: bool
) -> Iterator[Caution]:
    if deterministic:
        yield Caution(
            "The model is deterministic, so the table has no intervals and no longevity stress, "
            "and its first-order loadings leave out parameter risk. The forecast is no more "
            "certain for that: take margins from a stochastic model."
        )
    elif not process_risk:
        yield Caution(
            "The simulated paths have no process risk. The intervals and the longevity stress "
            "are therefore far too small: do not set margins by them."
        )
    if modelled[0] > youngest:
        yield Caution(
            f"The model begins at age {modelled[0]}. The table’s rates below that are a "
            "straight-line extension, which misses infant and accident mortality: do not price "
            "on them."
        )
    if modelled[1] < RELIABLE_JOIN:
        yield Caution(
            f"The table’s rates above age {modelled[1]} are extrapolated. "
            "Closing so early can misstate life expectancy by months or even years, which the "
            "intervals leave out.",
            grave=True,
        )


def table_cautions(valued: Mapping[str, ValuedTable], *, process_risk: bool) -> Iterator[Caution]:
    first = next(iter(valued.values()))
    modelled = first.first_modelled, first.closure.last_kept
    yield from _basis_cautions(int(first.table.ages[0]), modelled, process_risk, not first.n_paths)
    for sex, one in valued.items():
        for name, reason in one.unused_bases.items():
            yield Caution(f"{name} is not carried forward for {people(sex)}: {reason}.")
    # A variant that discards ten years of age says nothing against the study's closure.
    settings = first.completion.closure
    variants = closure_variants(settings, first.table.ages)
    comparable = [name for name, v in variants.items() if v.replace_above == settings.replace_above]
    name, change = largest_closure_change(valued.values(), comparable)
    if abs(change) > _MATERIAL_CLOSURE:
        yield Caution(
            f"The annuity value depends on the closure: the variant “{name}” changes it by "
            f"{number(change, '+.1%')}.",
            abs(change),
        )
