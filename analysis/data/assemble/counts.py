"""From observations to deaths and exposures on one grid."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import InputError
from analysis.core.validation import listed
from analysis.core.words import runs
from analysis.data.assemble.collection import Collection
from analysis.data.assemble.exposure import denominators, exposure_type, from_population
from analysis.data.assemble.grids import Grid, age_groups, to_grid
from analysis.data.assemble.losses import lost, unmatched
from analysis.data.assemble.rates import deaths_from_rates
from analysis.data.parse.labels import quoted
from analysis.data.parse.observations import UNNAMED, Observations, looks_like_rates
from analysis.data.population import SEXES, Caveat, Experience, Population
from analysis.data.source import Source

_ROUNDING = 0.021
"""HMD rounds each of female, male and total to two decimals."""


def assemble(collection: Collection, source: Source, name: str, doubts: list[str]) -> Population:
    """The population. What is usable but needs a look is added to `doubts`.

    Observations that are lost are added to the warnings of `collection`.
    """
    notes = list(collection.notes)
    above, below = _measures(collection, source, notes)
    kind = exposure_type(collection, source, below)
    lives = None
    if source.ungroup:  # deaths are ungrouped on the exposures
        date, grids = denominators(collection, source, below, notes)
        lives = from_population(grids, date, kind, collection, []) if date else grids[0]
    top = to_grid(collection.frame(above), above, collection, notes, lives)
    if not source.ungroup:
        date, grids = denominators(collection, source, below, notes)
    open_age = min((g.open_age for g in [top, *grids] if g.open_age is not None), default=None)
    top = top.closed_at(open_age, above, notes, collection.warnings)
    grids = [grid.closed_at(open_age, below, notes, collection.warnings) for grid in grids]
    bottom = from_population(grids, date, kind, collection, notes) if date else grids[0]
    if top.pooled != bottom.pooled or (top.pooled and date):
        raise InputError(
            "deaths pooled over years need person-years pooled over the same years",
            file=collection.files(),
            remedy="Give both by single year, or both pooled",
        )

    together = not date and collection.files(above) == collection.files(below)
    years, ages = _extent(top, bottom, together, collection, above)
    _count_losses(top, bottom, above, collection)
    _doubt_parts(collection, above, below, doubts)
    top, bottom = top.during(years), bottom.during(years)
    deaths, exposure = (_by_sex(grid, ages) for grid in (top, bottom))
    if above != "deaths":
        deaths = deaths_from_rates(deaths, exposure, above, kind, collection.files(above), notes)
    _doubt_absent_rows(top, bottom, ages, doubts)
    # At the turn of the year, the year of birth and the completed age say the same.
    _doubt_ages(collection.holding(above, *([below] if date in (None, "mid-year") else [])), doubts)
    experiences = {
        sex: Experience(
            ages=ages,
            years=years,
            deaths=counts,
            exposure=lives,
            exposure_type=kind,
            sex=sex,
            name=name,
            open_age=open_age if open_age == ages[-1] else None,
        )
        for sex, (counts, lives) in _sexes(deaths, exposure, collection, notes).items()
    }
    if top.pooled:
        notes.append("The years {}–{} are pooled, and stand as {}.".format(*top.pooled, years[0]))
    return Population(
        experiences=experiences, name=name, notes=tuple(notes), pooled_years=top.pooled
    )


def _measures(collection: Collection, source: Source, notes: list[str]) -> tuple[str, str]:
    """The numerator and the denominator of the rates, or an error that says what is lacking."""
    have = {measure for table in collection.tables for measure in table.frames}
    order = ["exposure", "population"]
    if source.exposure_type == "initial" and not any(table.initial for table in collection.tables):
        order.reverse()
    above = next((m for m in ("deaths", "rate", "qx") if m in have), None)
    below = next((m for m in order if m in have), None)
    if above and below:
        for unused in sorted(have - {above, below}):
            if unused != UNNAMED:
                notes.append(f"Not used: {unused} in {collection.files(unused)}.")
        for table in collection.holding(UNNAMED):
            count = int(table.frames[UNNAMED]["value"].count())
            text = (
                f"{table.sheet.label}: {count:,} numbers are left out, since nothing says what "
                "they are. Say it with `holds`, or name only the others in `sheet` or `data`."
            )
            collection.warnings.append(Caveat("lost", text, count))
        return above, below
    unnamed = collection.holding(UNNAMED)
    fractions = unnamed and looks_like_rates(collection.frame(UNNAMED)["value"].to_numpy())
    if unnamed and not fractions:
        page = f", sheet: {quoted(unnamed[0].sheet.name)}" if unnamed[0].sheet.name else ""
        raise unnamed[0].sheet.error(
            "neither headers, title nor name say whether these are deaths, exposure or population",
            f"Say it with `holds`, as in `data: [{{file: NAME{page}, holds: deaths}}, ...]`, "
            "or put the word in the file's name"
            if unnamed[0].sheet.file not in collection.given
            else 'Name the frames, as in `read({"deaths": D, "exposure": E})`',
        )
    if fractions and (above == "deaths" or below):
        raise unnamed[0].sheet.error(
            "nearly all values are below 1, so they are rates and not counts",
            "Give counts, or say `holds: rate` or `holds: qx` and give the exposures too",
        )
    if above != "deaths" and not below:
        raise InputError(
            "there are only rates or probabilities, and a fit needs counts of deaths and exposures",
            file=collection.files(),
            remedy="Add the exposures, or use the file as a reference table",
        )
    lacking = "exposure or population" if above else "deaths"
    headers = listed(dict.fromkeys(h for table in collection.tables for h in table.headers), 8)
    read = {table.sheet.file for table in collection.tables}
    for sheet, error in collection.skipped:
        if sheet.file not in read and not sheet.name:
            raise error  # probably the file that is lacking
    cause = f"only {above or below} can be found, and no {lacking} (headers: {headers})"
    remedy = f"Add the file of {lacking} to `data`, or name the column in `columns`"
    if groups := age_groups(collection.frame(above or below or UNNAMED)):
        cause, remedy = f"{cause}; {groups}", f"{remedy}. For the groups, set `ungroup: true`"
    raise InputError(cause, file=collection.files(), remedy=remedy)


def _extent(
    top: Grid,
    bottom: Grid,
    together: bool,
    collection: Collection,
    above: str,
) -> tuple[Ints, Ints]:
    """The years and ages that both have. One table keeps its own, even where they are empty."""
    other = bottom.during(top.years)
    known = np.isfinite(top.values).any(axis=0) & np.isfinite(other.values).any(axis=0)
    if not known.any():
        spans = (
            f"{name} covers {_ranges(grid.years[grid.present.any(axis=(0, 1))]) or 'no whole year'}"
            f" at ages {_ranges(np.flatnonzero(grid.present.any(axis=(0, 2)))) or 'none'}"
            for name, grid in zip((above, "exposure"), (top, bottom), strict=True)
        )
        raise InputError(
            f"no year and age has both values: {'; '.join(spans)}",
            file=collection.files(),
            remedy="Give the same years and ages; a year needs the population at its start and end",
        )
    shared = np.asarray((top.present | other.present).any(axis=0) if together else known)
    in_years, in_ages = top.years[shared.any(axis=0)], np.flatnonzero(shared.any(axis=1))
    years, ages = (np.arange(have[0], have[-1] + 1) for have in (in_years, in_ages))
    return years, ages


def _count_losses(top: Grid, bottom: Grid, above: str, collection: Collection) -> None:
    years = np.arange(min(top.years[0], bottom.years[0]), max(top.years[-1], bottom.years[-1]) + 1)
    ages = np.arange(top.values.shape[1])
    sides = [_by_sex(grid.during(years), ages) for grid in (top, bottom)]
    pairs = _sexes(sides[0], sides[1], collection, [])
    collection.warnings.extend(unmatched(pairs, years, above))
    for side, name in zip(sides, (above, "exposure"), strict=True):
        for sex in () if "total" in pairs else sorted(set(side) - set(pairs) - {"total"}):
            why = f"are {sex}, and only {listed(pairs)} has both deaths and exposure"
            collection.warnings.extend(lost(side[sex][None], years, name, why))


def _doubt_parts(collection: Collection, above: str, below: str, doubts: list[str]) -> None:
    """`filter` on a cause, a month or a class of lives must not cut one side of the rate alone."""
    for own, other in ((above, below), (below, above)):
        parts = dict.fromkeys(part for table in collection.holding(own) for part in table.parts)
        if parts and not any(table.parts for table in collection.holding(other)):
            doubts.append(
                f"`filter` keeps a part of the {own} ({listed(parts)}), but all of the {other} in "
                f"{collection.files(other)}. Unless that is of the same lives, the rates are "
                'wrong: `"*"` in `filter` adds all parts.'
            )


def _ranges(values: Ints) -> str:
    return listed(runs(values))


def _by_sex(grid: Grid, ages: Ints) -> dict[str, Floats]:
    return {sex: grid.values[i, ages] for i, sex in enumerate(SEXES) if grid.present[i].any()}


def _sexes(
    deaths: dict[str, Floats], exposure: dict[str, Floats], collection: Collection, notes: list[str]
) -> dict[str, tuple[Floats, Floats]]:
    """The sexes that both have. A total that is just women plus men is not a third."""
    pairs = {sex: (deaths[sex], exposure[sex]) for sex in deaths if sex in exposure}
    if "female" in pairs and "male" in pairs:
        both = zip(pairs.get("total", ()), pairs["female"], pairs["male"], strict=False)
        gaps = (
            np.isfinite(t) & ~np.isclose(t, f + m, rtol=1e-9, atol=_ROUNDING) for t, f, m in both
        )
        if differing := sum(int(gap.sum()) for gap in gaps):
            notes.append(
                f"The total differs from female plus male in {differing:,} values; it is kept."
            )
        else:
            pairs.pop("total", None)
        return pairs
    totals = [
        side["female"] + side["male"] if {"female", "male"} <= set(side) else side.get("total")
        for side in (deaths, exposure)
    ]
    if not pairs and totals[0] is not None and totals[1] is not None:
        pairs["total"] = (totals[0], totals[1])
    if not pairs:
        raise InputError(
            f"deaths are of {listed(deaths)}, but exposures of {listed(exposure)}",
            file=collection.files(),
            remedy="Give the same sexes, or set `sex` for a file that names none",
        )
    if lone := sorted({*deaths, *exposure} - set(pairs)):
        notes.append(f"Only {listed(pairs)} has both deaths and exposure, and not {listed(lone)}.")
    return pairs


def _doubt_absent_rows(top: Grid, bottom: Grid, ages: Ints, doubts: list[str]) -> None:
    """Some exports leave out rows without deaths. Read as missing, they would raise the rates."""
    reported = top.present.any(axis=1, keepdims=True)
    absent = (reported & ~top.present & (bottom.values > 0))[:, ages]
    if absent.any() and not (top.values == 0).any():
        doubts.append(
            f"{absent.sum():,} cells have exposure but no row of deaths, and no row has 0 deaths. "
            "They are read as missing; if they had no deaths, add rows with 0."
        )


def _doubt_ages(tables: list[Observations], doubts: list[str]) -> None:
    if files := listed(dict.fromkeys(t.sheet.file for t in tables if t.context.by_cohort)):
        doubts.append(
            f"{files} counts by year of birth or age at the end of the year. It is read as age "
            "last birthday, which shifts it by half a year of age and distorts age 0; prefer a "
            "table by completed age."
        )
    for birthday, shift in (("next", "a year"), ("nearest", "half a year")):
        files = listed(
            dict.fromkeys(t.sheet.file for t in tables if t.context.birthday == birthday)
        )
        if files:
            doubts.append(
                f"{files} counts by age {birthday} birthday. It is read as age last birthday, so "
                f"each rate is that of people {shift} younger; prefer a table by completed age."
            )
