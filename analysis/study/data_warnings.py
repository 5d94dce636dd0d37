"""What in a country's data speaks against its table, the dearest first. Nothing is fitted."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from analysis.core.errors import InputError
from analysis.core.validation import blaming
from analysis.core.words import by_sex, listing, spans
from analysis.data.population import Experience
from analysis.data.quality.departures import Departure, departures
from analysis.data.quality.report import cell_checks
from analysis.data.quality.wording import consequence, finding
from analysis.models.ensemble.model import Ensemble
from analysis.study.country import Country
from analysis.study.fitting import prepare
from analysis.study.loading import LEAST_YEARS as LEAST_SPAN
from analysis.study.method import Method
from analysis.study.shock_years import ShockYears
from analysis.timeseries.shocks.detection import LEAST_YEARS, PANDEMIC, lingering_excess
from analysis.timeseries.shocks.pandemic import DISTURBED_YEARS, FIRST_YEAR

# How much of a departure reaches the table, roughly, against one in the year that it starts from.
_REACH = {"end": 1.0, "step": 0.5, "start": 0.25, "fading": 0.25, "within": 0.1}
_NOTABLE_EXCESS = 0.04


@dataclass(frozen=True)
class Concern:
    text: str
    size: float
    """The share by which the table's death rates may be off: a rough guide, to order warnings."""
    kind: Literal["departure", "shock", "excess", "treatment", "cells", "lost", "doubt"]
    sex: str | None = None
    """None where it holds for all."""
    keys: tuple[str, ...] = ()
    """The study keys that bear on it, which mean nothing to a trustee."""

    @property
    def with_keys(self) -> str:
        """For whoever runs the study."""
        if not self.keys:
            return self.text
        named = "keys for this are" if len(self.keys) > 1 else "key for this is"
        return f"{self.text} The study {named} {listing([f'“{key}”' for key in self.keys])}."


def data_warnings(country: Country, method: Method) -> list[Concern]:
    sexes = judged_data(country, method)
    shocks = ShockYears(country.experience(country.sexes[0]), method)
    first_year = int(prepare(method, shocks.data).years[0])
    found = [
        *(one for data in sexes.values() for one in _departures(data, shocks, first_year)),
        *_shocks(shocks, first_year),
        *(
            Concern(caveat.text, 0.0, caveat.kind)
            for caveat in country.population.warnings
            if caveat.touches(country.ages, country.years)
        ),
        *_cells(sexes),
    ]
    return sorted(found, key=lambda concern: -concern.size)


def judged_data(country: Country, method: Method) -> dict[str, Experience]:
    """Each sex without the years that the study names to be left out."""
    shocks, (first, last) = method.shocks, country.years
    named = [*shocks.exclude, *(year for year, weight in shocks.weights.items() if not weight)]
    weights = {year: 0.0 for year in named if first <= year <= last}
    return {sex: country.experience(sex).with_year_weights(weights) for sex in country.sexes}


def check_complete(country: Country, method: Method, place: tuple[str, ...]) -> None:
    """Refuse the years that cannot be complete. ``place`` is that of the country's `years`."""
    sexes = judged_data(country, method)
    models = [entry.build() for entry in method.entries().values()]
    if any(model.uses_peers or isinstance(model, Ensemble) for model in models):
        # These read the other sex too, even where the study has no table for it.
        sexes = {peer.sex: peer for data in sexes.values() for peer in data.peers} | sexes
    groups = [
        [
            one
            for one in departures(data)
            if one.incomplete and one.year not in method.shocks.weights
        ]
        for _, data in sorted(sexes.items())
    ]
    years = sorted({one.year for group in groups for one in group})
    if not years:
        return
    ways = [f"add {listing(years)} to `shocks.exclude`"]
    kept = [year for year in range(country.years[0], country.years[1] + 1) if year not in years]
    if len(kept) >= LEAST_SPAN and kept[-1] - kept[0] + 1 == len(kept):
        ways.insert(0, f"set `years` to [{kept[0]}, {kept[-1]}]")
    accept = f"weights: {{{', '.join(f'{year}: 1' for year in years)}}}"
    if years[-1] >= FIRST_YEAR and method.shocks.treatment == "estimate":
        accept += ", pandemic: estimate"  # A weight on such a year would change the default.
    with blaming(*place):
        raise InputError(
            f"the deaths of {country.name} in {spans(years)} cannot be complete. "
            + " ".join(finding(group) for group in groups if group),
            remedy=f"Correct the data, or {listing(ways, 'or')}. If the data are right, accept "
            f"them with `shocks: {{{accept}}}`",
        )


def _departures(data: Experience, shocks: ShockYears, first_year: int) -> Iterator[Concern]:
    groups: dict[tuple[str, str, bool], list[Departure]] = {}
    for one in departures(data):
        fitted = one.year >= first_year + (one.kind == "step")
        # A high year that is over does little harm, and a shock has a warning of its own.
        told = one.kind != "high" or (one.place == "end" and one.year not in shocks.found)
        if (
            fitted
            and told
            and (one.kind == "step" or shocks.recommended.weights.get(one.year) != 0)
        ):
            groups.setdefault((one.kind, one.place, one.ratio > 1), []).append(one)
    for (kind, place, _), group in groups.items():
        years = [one.year for one in group]
        if kind == "step":
            remedy, key = f"In that case, the study should start in {years[-1]}.", "years"
        elif set(years) <= set(shocks.method.shocks.weights):
            remedy, key = f"The study accepts {spans(years)}.", "shocks.weights"
        else:
            remedy, key = f"In that case, {spans(years)} should be left out.", "shocks.exclude"
        size = max(one.share for one in group) * _REACH["step" if kind == "step" else place]
        text = f"{finding(group)} {consequence(group[0])} {remedy}"
        yield Concern(text, size, "departure", data.sex, (key,))


def _shocks(shocks: ShockYears, first_year: int) -> Iterator[Concern]:
    """As the recommended model treats them."""
    handling, last, data = shocks.recommended, shocks.last, shocks.data
    weights, estimated = handling.weights, handling.fading is not None
    lingering = lingering_excess(data.with_year_weights(weights))
    if lingering and (lingering.excess <= _NOTABLE_EXCESS or last in weights):
        lingering = None
    kept = [
        shock
        for year, shock in shocks.found.items()
        if year >= first_year and year not in weights and shock.kind != "permanent"
        if not (estimated and year in DISTURBED_YEARS)
    ]
    years = [shock.year for shock in kept]
    if kept:
        effect, reach = "this widens the intervals and may distort the trend", "within"
        if last in years:
            effect, reach = "the forecasts start from that level and carry it on", "end"
        yield Concern(
            f"The exceptional mortality of {spans(years)} counts in full: {effect}. "
            "If the shock was transitory, it should be left out.",
            max(shock.excess for shock in kept) * _REACH[reach],
            "shock",
            keys=("shocks.exclude",),
        )
    if lingering and last not in years:
        effect = "That year counts in full, so the forecasts treat the excess as permanent."
        if estimated:
            effect = (
                "The forecast has its own estimate of the excess, and takes any remainder for a "
                "change of trend."
            )
        yield Concern(
            f"Mortality in {last} was still {lingering.excess:.0%} above its trend before the "
            f"pandemic ({lingering.score:.1f} standard errors). {effect}",
            lingering.excess * _REACH["fading" if estimated else "end"],
            "excess",
            keys=("shocks.half_life", "shocks.permanent") if estimated else (),
        )
    earlier = data.observed[:, data.years < PANDEMIC[0]].any(axis=0).sum()
    if last in PANDEMIC and earlier < LEAST_YEARS and last not in (*weights, *years):
        effect = "Its estimate is uncertain." if estimated else "That year counts in full."
        yield Concern(
            f"The data end in {last}, during the pandemic, and have too few earlier years to "
            f"show its excess reliably. {effect}",
            _NOTABLE_EXCESS,
            "excess",
        )
    if weights or (estimated and (shocks.pandemic or lingering)):
        yield Concern(" ".join(handling.sentences("The recommended model", last)), 0.0, "treatment")


def _cells(sexes: dict[str, Experience]) -> Iterator[Concern]:
    checks = (check for data in sexes.values() for check in cell_checks(data))
    if serious := dict.fromkeys(check.name.lower() for check in checks if check.serious):
        yield Concern(
            f"The checks of the data found {listing(serious)}, which the book’s chapter on the "
            "data lists. No observation was changed or dropped for this.",
            0.0,
            "cells",
        )
    unseen = {sex: data.years[~data.observed.any(axis=0)] for sex, data in sexes.items()}
    if gaps := {sex: f"in {spans(years)}" for sex, years in unseen.items() if len(years)}:
        yield Concern(
            f"There are no data {by_sex(gaps)}. The models bridge such years.", 0.0, "cells"
        )
