"""What the chapter on the recommended table says in words, computed from its results."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from analysis.core.words import interval, listing, number, people, spans
from analysis.exhibits.recommended.rates import ValuedTables, first_of
from analysis.exhibits.text import Markdown, escape
from analysis.lifetables.export import files
from analysis.lifetables.export.content import CountryTable
from analysis.lifetables.export.xtbml import scale_name, xtbml_name
from analysis.lifetables.interest import percent
from analysis.lifetables.sensitivity import METHOD_NAMES
from analysis.lifetables.valued import ValuedTable, largest_closure_change


def headline_values(country: CountryTable) -> pd.DataFrame:
    """sex, kind (period, cohort or annuity), age, year, value, low and high."""
    values = country.headline
    kinds = values["basis"].where(values["kind"] == "expectancy", "annuity")
    return values.assign(kind=kinds).drop(columns="basis")


def overview(valued_tables: ValuedTables, country: CountryTable) -> str:
    values = headline_values(country)
    lives = values[values["kind"] == "cohort"]
    parts = [
        f"{row.value:.1f} years for {people(row.sex)}"
        + ("" if pd.isna(row.low) else f" (90% interval {interval(row.low, row.high)})")
        for row in lives.itertuples()
    ]
    table = first_of(valued_tables).table
    return (
        f"It covers ages {table.ages[0]}–{table.ages[-1]} and the years "
        f"{table.years[0]}–{table.years[-1]}. At age {country.age} on 1 January {country.year}, "
        f"cohort life expectancy is {listing(parts)}."
    )


def downloads(country: CountryTable) -> list[Markdown]:
    def item(paths: list[str], words: str) -> Markdown:
        links = (f"[{escape(f'tables/{path}')}](tables/{path})" for path in paths)
        return Markdown(f"{', '.join(links)}: {escape(words)}")

    bounds = "intervals, " if country.headline["low"].notna().any() else ""
    xml = [f"{files.XTBML}/{xtbml_name(country, sex)}" for sex in country.tables()]
    scales = [f"{files.XTBML}/{scale_name(country, sex)}" for sex in country.sexes]
    bases = any(part.bases for part in country.sexes.values())
    return [
        item([files.WORKBOOK], "assumptions, base and generation tables, and every age and year."),
        item([files.CSV], f"every age and year, with {bounds}margins and improvement factors."),
        *([item([files.UNISEX_CSV], "the unisex table.")] if country.unisex is not None else []),
        item([files.IMPROVEMENTS_CSV, *scales], "the projection as an improvement scale."),
        *([item([files.BASE_TABLES_CSV], "the study’s base tables, projected.")] if bases else []),
        item(xml, f"XTbML. Beside each is its base table, whose name ends in {country.year}."),
    ]


def unvalued_retirements(valued_tables: ValuedTables) -> str:
    years = {
        year
        for sex, valued in valued_tables.items()
        for year in valued.valuation.schedule(sex)
        if year not in {quantity.year for quantity in valued.topic("retirement")}
    }
    if not years:
        return ""
    return f"The retirement schedule is not valued for {spans(years)}, which the table lacks."


def loading_verdict(valued_tables: ValuedTables) -> str:
    said = []
    for cover, words in (("annuity", "annuities"), ("death", "death cover")):
        margins = {sex: valued.margins[cover] for sex, valued in valued_tables.items()}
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


def trend_verdict(valued_tables: ValuedTables) -> str:
    if (level := first_of(valued_tables).valuation.trend_confidence) is None:
        return (
            "Those loadings do not cover an error in the trend, which no size of portfolio "
            "averages out."
        )
    if not first_of(valued_tables).n_paths:
        return "The model has no simulated paths, so there is no trend margin."
    sizes = (
        f"{abs(valued.margins['annuity'].trend):.2%} for {people(sex)}"
        for sex, valued in valued_tables.items()
    )
    return (
        "No size of portfolio averages out an error in the trend. The trend margin covers that "
        f"with {percent(level)} confidence: for annuities, mortality falls each year by a further "
        f"{listing(sizes)}."
    )


def stress_verdict(stress: pd.DataFrame, age: int, *, process_risk: bool = True) -> str:
    rows = stress[stress["age"] == age]
    # Two costs that the verdict tells apart must not print alike.
    close = (rows["stressed"] - rows["standard"]).abs() < rows["value"] / 1000
    spec = ".2%" if close.any() else ".1%"

    def costs(column: str) -> str:
        shares = zip(rows["sex"], rows[column] / rows["value"] - 1, strict=True)
        return listing(f"{number(share, spec)} for {people(sex)}" for sex, share in shares)

    if rows["stressed"].isna().all():
        return (
            "This model is deterministic, so it has no such quantile. At age "
            f"{age} a flat fall of 20% raises the annuity’s value by {costs('standard')}."
        )
    short = rows.loc[rows["stressed"] > rows["standard"], "sex"]
    verdict = (
        f"At that age the flat shock falls short of the stress for {listing(map(people, short))}."
        if len(short)
        else "At that age the flat shock covers the stress."
    )
    if not process_risk:
        verdict = "This model’s paths have no process risk, so the two cannot be compared."
    return (
        f"At age {age} the stress raises the annuity’s value by {costs('stressed')}; a flat fall "
        f"of 20% raises it by {costs('standard')}. {verdict}"
    )


def closure_verdict(valued_tables: ValuedTables) -> str:
    first = first_of(valued_tables)
    settings, plan = first.completion.closure, first.closure
    name, change = largest_closure_change(valued_tables.values(), first.closures)
    return (
        f"Above age {plan.last_kept} the table follows a {METHOD_NAMES[settings.method]} curve, "
        f"fitted to ages {plan.fit_ages[0]}–{plan.fit_ages[1]}, and ends at "
        f"{settings.closing_age}. Of the alternatives, “{name}” moves the annuity most, by "
        f"{number(change, '+.2%')}."
    )


def official_verdict(valued_tables: ValuedTables, name: str) -> str:
    if not any(o.name == name for valued in valued_tables.values() for o in valued.officials):
        wanted = ("both sexes together" if sex == "total" else people(sex) for sex in valued_tables)
        return f"{name} has no rates for {listing(wanted, 'or')}, so it is not compared."
    said, simulated = [], first_of(valued_tables).n_paths > 0
    ratios = of_official(valued_tables, name, ValuedTable.official_ratios)
    if len(ratios):
        ratios = ratios[ratios["age"].between(first_of(valued_tables).valuation.age, 95)]
    for sex, rows in ratios.groupby("sex", sort=False) if len(ratios) else ():
        inside = f", and within our interval at {rows['within'].sum()} of {len(rows)} ages"
        said.append(
            f"For {people(str(sex))} aged {rows['age'].min()}–{rows['age'].max()}, that table’s "
            f"rates are {rows['ratio'].mean():.0%} of ours on average{inside if simulated else ''}."
        )
    values = of_official(valued_tables, name, ValuedTable.official_values)
    if len(values) and simulated:
        within = int(values["within"].sum())
        count = "all" if within == len(values) > 1 else within or "none"
        said.append(
            f"Of its {len(values)} life expectancies and annuity values, "
            f"{count} {'lies' if within < 2 else 'lie'} "
            "within our intervals."
        )
    return " ".join(said)


def official_notes(valued_tables: ValuedTables, name: str) -> list[str]:
    """What was assumed, naming the sex where it is not true of all."""
    sexes: dict[str, list[str]] = {}
    compared = sum(o.name == name for a in valued_tables.values() for o in a.officials)
    for sex, valued in valued_tables.items():
        for official in valued.officials:
            for note in official.notes if official.name == name else ():
                sexes.setdefault(note, []).append(people(sex))
    return [
        f"It {note}." if len(who) == compared else f"For {listing(who)}, it {note}."
        for note, who in sexes.items()
    ]


def of_official(
    valued_tables: ValuedTables, name: str, compare: Callable[[ValuedTable], pd.DataFrame]
) -> pd.DataFrame:
    """One official table's rows of a comparison, for all sexes."""
    frames = (compare(valued) for valued in valued_tables.values())
    parts = [frame[frame["label"] == name] for frame in frames if len(frame)]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
