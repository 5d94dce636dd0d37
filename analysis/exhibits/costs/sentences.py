"""Plain-text sentences on a country's `Costs`. One that does not apply is empty."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import astuple

from analysis.core.words import by_sex, listing, number
from analysis.exhibits.names import capitalised
from analysis.lifetables.interest import describe_interest
from analysis.lifetables.valuation import FREQUENCIES, ValuationSettings
from analysis.study.costs.results import INTEREST, MODEL, AssumptionPrice, Basis, Change, Costs

_FEW_LIVES = 30
_NO_CHANGE = 0.0005


def unit(costs: Costs) -> tuple[float, str]:
    """The unit in which the liability has a handy size: (1e6, "million"), or (1, "")."""
    units = ((1e10, 1e9, "billion"), (1e7, 1e6, "million"))
    return next(((size, word) for at, size, word in units if costs.best.liability >= at), (1, ""))


def decimals(costs: Costs) -> int:
    """Those that reach the liability's fourth significant digit, in the `unit`."""
    return 3 - math.floor(math.log10(max(costs.best.liability / unit(costs)[0], 1e-3)))


def figure(costs: Costs, amount: float, sign: str = "") -> str:
    """An amount in the `unit`, to the liability's fourth significant digit."""
    places = decimals(costs)
    return number(round(amount / unit(costs)[0], places), f"{sign},.{max(places, 0)}f")


def as_printed(change: Change, costs: Costs | None = None) -> Change:
    """Rounded so that its printed parts add up: as money, or without ``costs`` as an annuity."""
    step = unit(costs)[0] / 10 ** decimals(costs) if costs else 0.01
    return Change(*(step * round(part / step) for part in astuple(change)))


def money(costs: Costs, amount: float, sign: str = "") -> str:
    """``412.3 million``, in the currency of the pensions."""
    return f"{figure(costs, amount, sign)} {unit(costs)[1]}".strip()


def membership(costs: Costs, valuation: ValuationSettings) -> str:
    terms = (
        f"paid {FREQUENCIES[valuation.payments]} in {valuation.timing} and valued at "
        f"{describe_interest(valuation.interest)}"
    )
    if costs.standard is None:
        return (
            f"{capitalised(costs.members)} number {costs.lives:,.0f}. Their pensions, in payment "
            f"or deferred, come to {money(costs, costs.pensions)} a year, {terms}."
        )
    ages = listing(f"{age:g}" for age in costs.standard["age"].unique())
    return (
        f"The study names no members, so standard model points stand in for a fund: lives aged "
        f"{ages}, each with a pension of 1 a year from age {costs.standard['starts'].min():g}, "
        f"{terms}."
    )


def liability(costs: Costs) -> str:
    table = f"the table of the portfolio “{costs.portfolio}”" if costs.portfolio else None
    return (
        f"On {table or 'the recommended table'}, the liability for {costs.members} is "
        f"{money(costs, costs.best.liability)} on 1 January {costs.year}, with a duration of "
        f"{costs.duration:.1f} years."
    )


def change_from_in_use(costs: Costs) -> str:
    if costs.in_use is None:
        return ""
    exact, name = costs.in_use.liability, costs.in_use.name
    change, share = as_printed(exact, costs), exact.total / exact.before
    size = f"{money(costs, abs(change.total))} ({abs(share):.1%})"
    moves = f"{'raises' if share > 0 else 'lowers'} the liability for {costs.members} by {size}"
    if abs(share) < _NO_CHANGE:
        moves = f"changes the liability for {costs.members} by less than 0.1%"
    annuities = {s: number(c.total / c.before, "+.1%") for s, c in costs.in_use.annuities.items()}
    return (
        f"Moving from the table in use, “{name}”, {moves}: {money(costs, change.today, '+')} for "
        f"today’s death rates, and {money(costs, change.improvement, '+')} for future improvement. "
        f"The annuity at {costs.age} changes by {by_sex(annuities)}."
    )


def uncertainty(costs: Costs) -> str:
    if (risk := costs.uncertainty) is None:
        return ""

    def ends(interval: tuple[float, float]) -> str:
        return f"{figure(costs, interval[0])} to {money(costs, interval[1])}"

    own = "the fund’s own process risk (who happens to die when)"
    if risk.trend and risk.total:
        source = "future mortality" + (" and the experience factors" if costs.portfolio else "")
        text = (
            f"The liability’s 90% interval is {ends(risk.trend)} from the uncertainty of {source}, "
            f"and {ends(risk.total)} with {own} as well."
        )
    else:
        text = (
            f"The model is deterministic, so the liability has no interval. {capitalised(own)} "
            f"alone has a standard deviation of {money(costs, risk.process)}."
        )
    if risk.effective_lives < _FEW_LIVES:
        text += " So few lives carry the pensions that this process risk is only a rough guide."
    return text


def alternative(
    price: AssumptionPrice, basis: Basis, names: Mapping[str, str] | None = None
) -> str:
    """An alternative within a sentence. ``names`` are those of the models, by label."""
    if price.assumption == MODEL:
        return (names or {}).get(basis.name, basis.name)
    return basis.name if "curve" in basis.name else basis.name[:1].lower() + basis.name[1:]


def extremes(price: AssumptionPrice) -> tuple[Basis, ...]:
    """The alternatives with the lowest and the highest liability; one if there is only one."""
    return (price.alternatives[0], *price.alternatives[1:][-1:])


def price_of(costs: Costs, price: AssumptionPrice, names: Mapping[str, str] | None = None) -> str:
    """``−2.1% (half a point lower) to +2.2% (half a point higher)``."""
    return " to ".join(
        f"{number(costs.change(basis), '+.1%')} ({alternative(price, basis, names)})"
        for basis in extremes(price)
    )


def largest_prices(costs: Costs, names: Mapping[str, str] | None = None) -> str:
    """On the two assumptions about mortality that matter most, and on interest."""
    mortality = [price for price in costs.prices if price.assumption != INTEREST]
    openings = ("Of the assumptions on mortality, the {} matters most:", "Next comes the {}:")
    sentences = [
        f"{opening.format(price.assumption.lower())} it moves the liability by "
        f"{price_of(costs, price, names)}."
        for opening, price in zip(openings, mortality, strict=False)
    ]
    if interest := costs.price(INTEREST):
        sentences.append(f"Interest moves it by {price_of(costs, interest)}.")
    return " ".join(sentences)


def scenarios(costs: Costs) -> str:
    if not costs.scenarios:
        return ""
    effects = (
        f"{money(costs, basis.liability - costs.best.liability, '+')} "
        f"({number(costs.change(basis), '+.1%')}) in the scenario “{basis.name}”"
        for basis in costs.scenarios
    )
    return f"The liability changes by {listing(effects)}."
