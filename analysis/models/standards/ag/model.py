"""The model `ag`: its options, and the order of its estimates."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.core.arrays import Bools
from analysis.core.errors import ModelError
from analysis.core.settings import Year
from analysis.core.words import counted, people, ranges
from analysis.data.population import Experience, check_peer_grids, span
from analysis.models.base import Model
from analysis.models.standards.ag.fit import AgFit, CovidTerm
from analysis.models.standards.ag.series import LEAST_STEPS, Dynamics, fit_dynamics, fit_walk_alone
from analysis.models.standards.ag.stages import EXCESS_FROM, TwoStages, fit_excess, fit_trend
from analysis.models.standards.ag.surface import TOP_AGE
from analysis.timeseries.shocks.pandemic import FIRST_YEAR
from analysis.timeseries.shocks.treatment import (
    PandemicTreatment,
    Share,
    ShockSettings,
    shock_weights,
)

ETA = 0.5
_ALONE = (
    "It has no peer group, so this is Poisson Lee–Carter on the country alone and not the "
    "standard’s projection. Name the peers under `coherent_with`, or attach them by `with_peers`."
)


class Ag(Model):
    name = "ag"
    family = "standards"
    title = "AG Li–Lee"
    formula = r"\log m_{x,t} = A_x + B_x K_t + \alpha_x + \beta_x \kappa_t + C_x X_t"
    description = (
        "The method of the Dutch and Belgian actuarial associations, AG and IA|BE [@antonio2017; "
        "@ag2022], fitted to this study’s data: it is not their official table. $A + BK$ is "
        "Poisson Lee–Carter on the summed deaths and exposures of a peer group, and "
        "$\\alpha + \\beta\\kappa$ the country’s deviation from it [@li2005]. $K$ is a random walk "
        "with drift θ and shocks ε, and $\\kappa_t = c + a\\kappa_{t-1} + \\delta_t$; the series "
        "of both sexes are estimated together. Kannisto’s curve gives the ages above 90. $CX$ is "
        "the excess mortality from 2020 on, at ages from 55, which fades."
    )
    min_years = LEAST_STEPS + 1
    uses_peers = True

    group_to: Year | None = None
    """The last year of the group's trend; by default the last that every peer has. K is extended
    from there by its mean step. AG2020 and IA|BE 2020 have 2018."""
    country_from: Year | None = None
    """The first year of the country's deviation; by default the group's. AG2020 and AG2022 have
    1983, with the group from 1970."""
    country_to: Year | None = None
    """The last year of data that is used at all, to repeat an earlier edition."""
    constant: bool = True
    """Whether the deviation's AR(1) has a constant c. AG2016, AG2018 and IA|BE 2015 have none."""
    sexes: Literal["together", "apart"] = "together"
    """Whether the time series of women and men are estimated `together`, or `apart` as in IA|BE
    2015."""
    scale: Literal["sum", "squares"] = "sum"
    """B and β `sum` to 1 (AG), or their `squares` do (IA|BE). The rates are the same."""
    old_ages: Literal["yearly", "parameters"] = "yearly"
    """The closure above age 90: Kannisto's curve through each year's rates at 80–90 (`yearly`:
    AG2020, IA|BE), or closed `parameters` (AG2022). A study's `closure` takes over above its
    `replace_above`."""
    max_a: float | None = Field(default=None, gt=0, lt=1)
    """A cap on the size of the AR(1) coefficient a; the standard has none. Without a cap, a fit
    with |a| ≥ 1 is refused, since the country's deviation would never settle."""
    drift_risk: bool = False
    """Whether paths include the estimation error of the drift θ. The standard leaves it out."""
    pandemic: PandemicTreatment | None = None
    """As `shocks.pandemic`, which is the default in a study; in Python it is `estimate`. That
    ends the trend in 2019 and fits the COVID term of AG2022 to the later years."""
    eta: Share | None = None
    """The share of the excess that is left a year later: 0.5 in AG2022, and 0.75 in AG2024. It is
    0.5 unless a study gives `shocks.half_life`, and then follows that."""
    permanent: Share | None = None
    """The share of the last year's excess that never fades; by default `shocks.permanent`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self._sets_fading and self.pandemic not in (None, "estimate"):
            raise ValueError("`eta` and `permanent` belong to `pandemic: estimate`")
        if self.country_from and self.country_to and self.country_from > self.country_to:
            raise ValueError("`country_from` lies after `country_to`")
        return self

    @property
    def _sets_fading(self) -> bool:
        return (self.eta, self.permanent) != (None, None)

    def under_shocks(self, shocks: ShockSettings) -> tuple[Model, ShockSettings]:
        treatment = self.pandemic or ("estimate" if self._sets_fading else shocks.treatment)
        if treatment != "estimate":
            return self.model_copy(update={"pandemic": treatment}), shocks.under(treatment)
        eta = 0.5 ** (1 / shocks.half_life) if shocks.half_life else ETA
        options = {
            "pandemic": treatment,
            "eta": eta if self.eta is None else self.eta,
            "permanent": shocks.fading.permanent if self.permanent is None else self.permanent,
        }
        return self.model_copy(update=options), shocks.under(treatment).under("keep")

    def estimate(self, data: Experience) -> AgFit:
        if data.ages[0] > TOP_AGE - LEAST_STEPS:
            raise ModelError(f"ag fits ages up to {TOP_AGE}, but these begin at {data.ages[0]}")
        notes: list[str] = []
        unweighted = self.pandemic == "exclude" and data.cell_weights is None
        if unweighted and (left_out := shock_weights(data, ShockSettings())):
            data = data.with_year_weights(left_out)
            notes.append(f"The pandemic years {ranges(left_out)} are left out.")
        own, other = _by_sex(data, notes)
        trend = self._trend(own)
        notes += [_group_note(own, trend) if own.peers else _ALONE, *trend.notes]
        if self.country_to and self.country_to < data.years[-1]:
            notes.append(f"It uses no data after {self.country_to}: later years are its forecast.")
        dynamics = self._dynamics(own, other, trend, notes)
        surface = trend.surface
        if self.old_ages == "parameters":
            try:
                surface = surface.closed(trend.K[trend.last], trend.kappa[trend.last])
            except ModelError as error:
                notes.append(f"Ages above {surface.ages[-1]} are closed year by year: {error}.")
        fit = AgFit(
            model=self,
            data=data,
            surface=surface,
            K=trend.K,
            kappa=trend.kappa,
            dynamics=dynamics,
            drift_risk=self.drift_risk,
            n_params=trend.n_params,
            converged=trend.converged,
            cell_weights=np.pad(trend.weights, ((0, len(data.ages) - len(own.ages)), (0, 0))),
            notes=notes,
        )
        return self._with_covid_term(fit) if self.pandemic in (None, "estimate") else fit

    def _years_to(self, data: Experience, last: int | None) -> Bools:
        return data.years <= min(last or data.years[-1], self.country_to or data.years[-1])

    def _trend(self, data: Experience) -> TwoStages:
        used = self._years_to(data, FIRST_YEAR - 1 if self.pandemic in (None, "estimate") else None)
        of_group = used & self._years_to(data, self.group_to) if data.peers else used
        of_country = used & (data.years >= (self.country_from or data.years[0]))
        return fit_trend(data, of_group, of_country, squares=self.scale == "squares")

    def _dynamics(
        self, own: Experience, other: Experience | None, trend: TwoStages, notes: list[str]
    ) -> Dynamics:
        weights = own.weights.max(axis=0)
        if not own.peers:
            return fit_walk_alone(trend.K, weights)

        def fitted(*trends: TwoStages) -> Dynamics:
            K, kappa = (np.column_stack([getattr(t, i) for t in trends]) for i in ("K", "kappa"))
            return fit_dynamics(K, kappa, weights, constant=self.constant, max_a=self.max_a)[0]

        found = None
        if self.sexes == "together" and own.sex != "total":
            try:
                if other is None:
                    raise ModelError("the other sex is not given for the country and every peer")
                if not (theirs := self._trend(other)).converged:
                    raise ModelError(f"the fit for {people(other.sex)} did not converge")
                found = fitted(trend, theirs)
            except ModelError as error:
                notes.append(f"The sexes’ time series cannot be estimated together: {error}.")
        found = found or fitted(trend)
        if abs(found.a) >= 1:
            raise ModelError(
                f"the country’s deviation does not revert to a level (a = {found.a:.3f}), so ag "
                "would diverge from the group. Fit other years, or set `max_a`"
            )
        if abs(found.a) == self.max_a:
            notes.append(f"The AR(1) coefficient is held at {found.a:g}; its estimate is larger.")
        return found

    def _with_covid_term(self, fit: AgFit) -> AgFit:
        data = fit.data
        ages = (data.ages >= EXCESS_FROM) & (data.ages <= TOP_AGE)
        later = (data.years >= FIRST_YEAR) & self._years_to(data, None)
        years = later & data.weights[ages].any(axis=0)
        if not years.any():
            return fit
        cells = np.ix_(ages, years)
        expected = (data.central_exposure * fit.fitted)[cells]
        B, X = fit_excess(data.deaths[cells], expected, data.weights[cells])
        pattern = np.interp(fit.surface.ages, data.ages[ages], B, left=0.0)
        eta, permanent = ETA if self.eta is None else self.eta, self.permanent or 0.0
        weights = fit.weights.copy()
        weights[cells] = data.weights[cells]
        note = (
            f"The trend uses no year after {FIRST_YEAR - 1}. The excess over it is fitted to "
            f"{ranges(data.years[years])} and then fades with η = {eta:.2g} a year"
        )
        return replace(
            fit,
            surface=replace(fit.surface, excess=pattern),
            covid=CovidTerm(years=data.years[years], values=X, eta=eta, permanent=permanent),
            n_params=fit.n_params + len(B) + len(X) - 1,
            cell_weights=weights,
            notes=[*fit.notes, note + (f"; {permanent:.0%} of it stays." if permanent else ".")],
        )


def _by_sex(data: Experience, notes: list[str]) -> tuple[Experience, Experience | None]:
    """This sex and, if it is there, the other: each on the fitted ages, with its group as peers."""
    check_peer_grids(data)
    for peer in data.peers:
        if peer.sex == data.sex and np.array_equal(peer.deaths, data.deaths, equal_nan=True):
            raise ModelError(
                f"the peer {peer.name} has the country’s own deaths, which ag adds to the group "
                "itself. Leave it out"
            )
    group = [peer for peer in data.peers if peer.sex == data.sex]
    if strangers := [p for p in data.peers if p.sex != data.sex and p.name != data.name]:
        notes.append(f"The group leaves out {counted(len(strangers), 'peer')} of another sex.")
    ages, years = (int(data.ages[0]), min(int(data.ages[-1]), TOP_AGE)), span(data.years)
    own, other = replace(data, peers=tuple(group), other_sex=None), data.other_sex
    if other is None or len(other.peers) != len(group):
        return own.select(ages=ages), None
    other = replace(other.on_years(years), peers=tuple(p.on_years(years) for p in other.peers))
    return own.select(ages=ages), other.select(ages=ages)


def _group_note(data: Experience, trend: TwoStages) -> str:
    return (
        f"The group is the country and {counted(len(data.peers), 'peer')}. The deviation from it "
        f"is fitted to {ranges(data.years[np.isfinite(trend.kappa)])}."
    )
