"""What the chapter on the recommended table says in words, computed from its results."""

from __future__ import annotations

from collections.abc import Callable, Container

import pandas as pd

from analysis.exhibits.table import Appraisals, first_of
from analysis.exhibits.text import Markdown, escape, interval, listing, number, people, spans
from analysis.lifetables.appraisal import Appraisal
from analysis.lifetables.export import files
from analysis.lifetables.export.content import CountryTable
from analysis.lifetables.export.xtbml import xtbml_name
from analysis.lifetables.sensitivity import METHOD_NAMES, closure_sensitivity, closure_variants

_RELIABLE_JOIN = 85
_MATERIAL_CLOSURE = 0.01


def headline_values(country: CountryTable) -> pd.DataFrame:
    """sex, kind (period, cohort or annuity), age, year, value, low and high."""
    values = country.headline
    kinds = values["basis"].where(values["kind"] == "expectancy", "annuity")
    return values.assign(kind=kinds).drop(columns="basis")


def overview(appraisals: Appraisals, country: CountryTable) -> str:
    lives = headline_values(country).query("kind == 'cohort'")
    parts = [
        f"{row.value:.1f} more years for {people(row.sex)} "
        f"(90% interval {interval(row.low, row.high)})"
        for row in lives.itertuples()
    ]
    table = first_of(appraisals).table
    return (
        f"It covers ages {table.ages[0]}–{table.ages[-1]} and the years {table.years[0]}–"
        f"{table.years[-1]}. At age {country.age} on 1 January {country.year}, it expects "
        f"{listing(parts)}."
    )


def downloads(country: CountryTable) -> list[Markdown]:
    def item(paths: list[str], words: str) -> Markdown:
        links = (f"[{escape(f'tables/{path}')}](tables/{path})" for path in paths)
        return Markdown(f"{', '.join(links)}: {escape(words)}")

    xml = [f"{files.XTBML}/{xtbml_name(country, sex)}" for sex in country.tables()]
    return [
        item([files.WORKBOOK], "assumptions, base and generation tables, and every age and year."),
        item([files.CSV], "every age and year, with intervals, margins and improvement factors."),
        *([item([files.UNISEX_CSV], "the unisex table.")] if country.unisex is not None else []),
        item(xml, f"XTbML. Beside each is its base table, whose name ends in {country.year}."),
    ]


def warnings(appraisals: Appraisals, *, random_future: bool = True) -> list[str]:
    """What a user of the table must know of its making."""
    first, found = first_of(appraisals), []
    if not random_future:
        found.append(
            "The simulated futures leave out the chance in mortality yet to come. The intervals "
            "and the longevity stress are therefore far too small: do not set margins by them."
        )
    if first.first_modelled > first.table.ages[0]:
        found.append(
            f"The model begins at age {first.first_modelled}. The table’s rates below that are a "
            "straight-line extension, which misses infant and accident mortality: do not price "
            "on them."
        )
    if first.closure.last_kept < _RELIABLE_JOIN:
        found.append(
            f"The table’s rates above age {first.closure.last_kept} are a curve, not data. "
            "Closing so early can misstate life expectancy by months or even years, which the "
            "intervals leave out."
        )
    # A variant that discards ten years of age says nothing against the study's closure.
    settings = first.completion.closure
    variants = closure_variants(settings, first.table.ages)
    rivals = [name for name, v in variants.items() if v.replace_above == settings.replace_above]
    name, change = _largest_closure_change(appraisals, rivals)
    if abs(change) > _MATERIAL_CLOSURE:
        found.append(
            f"The annuity value depends on the closure: the variant “{name}” changes it by "
            f"{number(change, '+.1%')}."
        )
    return found


def unvalued_retirements(appraisals: Appraisals) -> str:
    years = {
        year
        for sex, appraisal in appraisals.items()
        for year in appraisal.valuation.schedule(sex)
        if year not in {quantity.year for quantity in appraisal.topic("retirement")}
    }
    if not years:
        return ""
    return f"The retirement schedule is not valued for {spans(years)}, which the table lacks."


def loading_verdict(appraisals: Appraisals) -> str:
    said = []
    for cover, words in (("annuity", "annuities"), ("death", "death cover")):
        margins = {sex: appraisal.margins[cover] for sex, appraisal in appraisals.items()}
        sizes = [
            f"{abs(margin.factor - 1):.1%} for {people(sex)}"
            for sex, margin in margins.items()
            if not margin.reason
        ]
        if sizes:
            verb = "lowered" if cover == "annuity" else "raised"
            said.append(f"For {words}, mortality is {verb} by {listing(sizes)}.")
        said += [
            f"There is none for {words} on {people(sex)}: {margin.reason}."
            for sex, margin in margins.items()
            if margin.reason
        ]
    return " ".join(said)


def stress_verdict(stress: pd.DataFrame, age: int, *, random_future: bool = True) -> str:
    rows = stress[stress["age"] == age]

    def costs(column: str) -> str:
        shares = zip(rows["sex"], rows[column] / rows["value"] - 1, strict=True)
        return listing(f"{number(share, '.1%')} for {people(sex)}" for sex, share in shares)

    short = rows.loc[rows["stressed"] > rows["standard"], "sex"]
    verdict = (
        f"The flat shock falls short of the stress for {listing(map(people, short))}."
        if len(short)
        else "The flat shock covers the stress."
    )
    if not random_future:
        verdict = "These futures hold no chance yet to come, so the two cannot be compared."
    return (
        f"At age {age} the stress raises the annuity’s value by {costs('stressed')}; a flat fall "
        f"of 20% raises it by {costs('standard')}. {verdict}"
    )


def closure_verdict(appraisals: Appraisals) -> str:
    first = first_of(appraisals)
    settings, plan = first.completion.closure, first.closure
    name, change = _largest_closure_change(appraisals, first.closures)
    return (
        f"Above age {plan.last_kept} the table follows a {METHOD_NAMES[settings.method]} curve, "
        f"fitted to ages {plan.fit_ages[0]}–{plan.fit_ages[1]}, and ends at "
        f"{settings.closing_age}. Of the alternatives, “{name}” moves the annuity most, by "
        f"{number(change, '+.2%')}."
    )


def official_verdict(appraisals: Appraisals, name: str) -> str:
    if not any(o.name == name for appraisal in appraisals.values() for o in appraisal.officials):
        wanted = (people(sex) + " together" * (sex == "total") for sex in appraisals)
        return f"{name} has no rates for {listing(wanted, 'or')}, so it is not compared."
    said = []
    ratios = of_official(appraisals, name, Appraisal.official_ratios)
    if len(ratios):
        ratios = ratios[ratios["age"].between(first_of(appraisals).valuation.age, 95)]
    for sex, rows in ratios.groupby("sex", sort=False) if len(ratios) else ():
        said.append(
            f"For {people(str(sex))} aged {rows['age'].min()}–{rows['age'].max()}, its rates are "
            f"{rows['ratio'].mean():.0%} of ours on average, and within our interval at "
            f"{rows['within'].sum()} of {len(rows)} ages."
        )
    values = of_official(appraisals, name, Appraisal.official_values)
    if len(values):
        said.append(
            f"Of its {len(values)} life expectancies and annuity values, "
            f"{values['within'].sum() or 'none'} lie{'s' * int(values['within'].sum() < 2)} "
            "within our intervals."
        )
    return " ".join(said)


def official_notes(appraisals: Appraisals, name: str) -> list[str]:
    """What was assumed, naming the sex where it is not true of all."""
    sexes: dict[str, list[str]] = {}
    compared = sum(o.name == name for a in appraisals.values() for o in a.officials)
    for sex, appraisal in appraisals.items():
        for official in appraisal.officials:
            for note in official.notes if official.name == name else ():
                sexes.setdefault(note, []).append(people(sex))
    return [
        f"It {note}." if len(who) == compared else f"For {listing(who)}, it {note}."
        for note, who in sexes.items()
    ]


def of_official(
    appraisals: Appraisals, name: str, compare: Callable[[Appraisal], pd.DataFrame]
) -> pd.DataFrame:
    """One official table's rows of a comparison, for all sexes."""
    frames = (compare(appraisal) for appraisal in appraisals.values())
    parts = [frame[frame["label"] == name] for frame in frames if len(frame)]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _largest_closure_change(appraisals: Appraisals, among: Container[str]) -> tuple[str, float]:
    frames = (closure_sensitivity(a.closures, a.valuation, a.year) for a in appraisals.values())
    changes = [(row.closure, row.change) for frame in frames for row in frame[1:].itertuples()]
    return max((pair for pair in changes if pair[0] in among), key=lambda pair: abs(pair[1]))
