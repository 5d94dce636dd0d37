"""Which model the book recommends, why, and what a reader must be warned of."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints, model_validator

from analysis.core.cautions import Caution
from analysis.core.errors import ModelError
from analysis.core.settings import Settings
from analysis.evaluation.backtest import Backtest
from analysis.evaluation.league import LEADS, League, league
from analysis.evaluation.names import BASELINE as BASELINE
from analysis.evaluation.names import ENSEMBLE as ENSEMBLE
from analysis.evaluation.plausibility import MATERIALITY, PlausibilityCheck, material, outcome
from analysis.evaluation.verdicts import tuning_caveat, value_evidence, value_warnings

Rule = Literal["ensemble", "best", "named"]
_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


class RecommendationSettings(Settings):
    """How the recommended model is chosen."""

    rule: Rule = "ensemble"
    """`ensemble` recommends the ensemble. `best` takes the single model with the lowest RMSE in the
    backtest, among those that cover the study's ages and pass the plausibility checks. `named`
    takes `model`, and is implied by that key."""
    model: _Text | None = None
    """The model that the committee names, by its label in the study."""
    reason: _Text | None = None
    """The committee's reason for naming it, which the book records."""
    materiality: float = Field(default=MATERIALITY, ge=0, le=0.1)
    """A breach of a plausibility check fails a model only if mending it would change an annuity
    value by at least this share. With 0, every breach does."""

    @model_validator(mode="before")
    @classmethod
    def _naming_is_the_rule(cls, given: Any) -> Any:
        named = isinstance(given, Mapping) and given.get("model") is not None
        return {"rule": "named", **given} if named else given

    @model_validator(mode="after")
    def _named_with_a_reason(self) -> RecommendationSettings:
        if self.rule == "named" and not (self.model and self.reason):
            raise ValueError("the rule `named` needs both a `model` and the committee's `reason`")
        if self.rule != "named" and (self.model or self.reason):
            raise ValueError(
                f"the rule `{self.rule}` takes no `model` or `reason`; use the rule `named`"
            )
        return self

    @property
    def label(self) -> str | None:
        """The recommended model, unless it takes a backtest to tell."""
        return ENSEMBLE if self.rule == "ensemble" else self.model


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """What is known of one model of a study, for all sexes of one country."""

    name: str | None = None
    """What a sentence calls it; by default its label."""
    ages: tuple[int, int]
    backtests: Mapping[str, Backtest]
    checks: Sequence[PlausibilityCheck]
    failure: str | None = None
    """Why it has no forecast from the full data, for one sex or for all."""
    converged: bool = True
    single: bool = True
    """False for an ensemble or baseline under another label: the rule `best` passes it over."""
    closable: bool = True
    """Whether its ages can carry the closure. If not, the rule `best` passes it over."""
    home: tuple[str, ...] = ()
    """The countries on which its constants were chosen and which this population overlaps."""
    annuities: Mapping[str, float] = field(default_factory=dict)
    """The study's annuity by sex, where its ages give one."""

    @property
    def breaches(self) -> list[PlausibilityCheck]:
        """The material ones, the dearest first."""
        return material(self.checks)


@dataclass(frozen=True, kw_only=True, eq=False)
class Recommendation:
    """All its texts are plain sentences, not Markdown."""

    model: str
    rule: Rule
    reason: str
    """Why this model: the rule, with the committee's own words if it named one."""
    evidence: str
    """Its rank in the backtest."""
    record: str
    """The bias and coverage of its life expectancies and annuity values in the backtests."""
    home: tuple[str, ...]
    """As `Candidate.home`."""
    runner_up: str | None
    """The best other model: of those that pass the checks if any does, and never the baseline."""
    cautions: tuple[Caution, ...]
    """The evidence against the table, which the decision must print."""
    checks: tuple[PlausibilityCheck, ...]
    league: League

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(caution.text for caution in self.cautions)

    @property
    def passed(self) -> bool:
        """Whether no breach of a plausibility check is material."""
        return all(check.passed for check in self.checks)

    @property
    def plausibility(self) -> str:
        """How its table fares in the plausibility checks, in sentences."""
        return outcome(self.checks)


def recommend(
    candidates: Mapping[str, Candidate],
    settings: RecommendationSettings | None = None,
) -> Recommendation:
    """Choose among models by label. Raises ModelError where the rule leads to no table.

    No other model is ever put in the place of one that the study asks for.
    """
    settings = settings or RecommendationSettings()
    fitted = {label: one for label, one in candidates.items() if one.failure is None}
    ranking = league({label: one.backtests for label, one in fitted.items()})
    rivals = [str(label) for label in ranking.table.index if label != BASELINE]
    if settings.rule == "best":
        singles = [label for label in rivals if label != ENSEMBLE and fitted[label].single]
        chosen, reason = _best(fitted, singles, ranking)
    elif settings.rule == "named":
        chosen = str(settings.model)
        reason = (
            f"The committee named {_name(chosen, candidates)}, for this reason: “{settings.reason}”"
        )
    else:
        chosen = ENSEMBLE
        reason = (
            "The study takes the ensemble, a blend of several models and fitting periods, so that "
            "the table does not rest on one model’s luck in one backtest."
        )
    if chosen not in fitted:
        why = candidates[chosen].failure if chosen in candidates else "it is not in the study"
        raise ModelError(
            f"{_name(chosen, candidates)} cannot be recommended: {why}. "
            "Change `recommendation` or `models`."
        )
    others = [label for label in rivals if label != chosen]
    sound = [label for label in others if _sound(fitted[label])]
    return Recommendation(
        model=chosen,
        rule=settings.rule,
        reason=reason,
        evidence=_evidence(chosen, fitted, ranking),
        record=value_evidence(chosen, ranking),
        home=fitted[chosen].home,
        runner_up=next(iter(sound or others), None),
        cautions=tuple(_cautions(chosen, fitted, ranking, settings.materiality)),
        checks=tuple(fitted[chosen].checks),
        league=ranking,
    )


def _name(label: str, candidates: Mapping[str, Candidate]) -> str:
    return (candidates[label].name if label in candidates else None) or label


def _sound(candidate: Candidate) -> bool:
    return candidate.converged and not candidate.breaches


def _all_ages(fitted: Mapping[str, Candidate]) -> tuple[int, int]:
    return min(one.ages[0] for one in fitted.values()), max(one.ages[1] for one in fitted.values())


def _best(fitted: Mapping[str, Candidate], ranked: list[str], ranking: League) -> tuple[str, str]:
    if not ranked:
        why = next(iter(ranking.unranked.values()), "the study has none that could be fitted")
        raise ModelError(
            f"the rule `best` needs a backtest of a single model, but {why}. "
            "Change `recommendation`."
        )
    closable = [label for label in ranked if fitted[label].closable]
    if not closable:
        raise ModelError(
            "the rule `best` needs a model whose table can be closed, but the ages of those that "
            "were backtested do not allow it. Widen their `ages`, or change `recommendation`."
        )
    able, ranked = "" if closable == ranked else "can be closed and ", closable
    whole = [label for label in ranked if fitted[label].ages == _all_ages(fitted)]
    sound = [label for label in ranked if _sound(fitted[label])]
    if both := [label for label in sound if label in whole]:
        chosen, among = both[0], "cover all ages and pass the plausibility checks"
    elif sound:
        chosen, among = sound[0], f"{able}pass the plausibility checks"
    elif whole:
        chosen, among = (
            whole[0],
            "cover all ages; none passes the checks of convergence and plausibility",
        )
    else:
        chosen, among = (
            ranked[0],
            f"{able}were tested; none passes the checks of convergence and plausibility",
        )
    return chosen, (
        f"The study takes the best single model: in the backtest, {_name(chosen, fitted)} has the "
        f"smallest RMSE of log death rates among the models that {among}."
    )


def _evidence(chosen: str, fitted: Mapping[str, Candidate], ranking: League) -> str:
    if chosen in ranking.unranked or ranking.ages is None:
        return "It could not be backtested."
    table = ranking.table
    row, leader = table.loc[chosen], table.index[0]
    place = f"it ranks {table.index.get_loc(chosen) + 1} of {len(table)} by RMSE of log death rates"
    if chosen == leader:
        place = f"it has the smallest RMSE of log death rates of the {len(table)} models tested"
        place = place if len(table) > 1 else "it is the only model tested"
    else:
        relation = "within noise of" if row["lead"] == "noise" else "behind"
        place += f", {relation} the leader, {_name(leader, fitted)}"
        if fitted[leader].breaches:
            place += ", whose table fails a plausibility check"
    text = f"In the backtest at ages {ranking.ages[0]}–{ranking.ages[1]} {place}."
    if home := fitted[chosen].home:
        text += f" {tuning_caveat(home)}"
    if BASELINE in table.index and chosen != BASELINE:
        change = row["rmse"] / table.loc[BASELINE, "rmse"] - 1
        side = "smaller" if change < 0 else "larger"
        size = f"{abs(change):.0%}" if abs(change) >= 0.01 else "less than 1%"
        text += f" Its RMSE is {size} {side} than that of assuming no improvement."
    return text


def _cautions(
    chosen: str, fitted: Mapping[str, Candidate], ranking: League, materiality: float
) -> Iterator[Caution]:
    own, who = fitted[chosen], f"The recommended model, {_name(chosen, fitted)},"
    if failed := list(dict.fromkeys(check.name for check in own.breaches)):
        count = "a plausibility check" if len(failed) == 1 else f"{len(failed)} plausibility checks"
        price = own.breaches[0].price
        text = f"{who} fails {count} ({', '.join(failed)}): {own.breaches[0]}."
        yield Caution(text, abs(price.change)) if price else Caution(text, grave=True)
    for check in own.checks:
        if check.imposed and abs(check.imposed.change) >= (materiality or MATERIALITY):
            yield Caution(
                f"{who} keeps men’s death rates from falling below women’s only by moving both. "
                f"That changes {check.imposed}.",
                abs(check.imposed.change),
            )
    if not own.checks:
        yield Caution(f"{who} was not put through the plausibility checks.", grave=True)
    if not own.converged:
        yield Caution(f"{who} did not converge.", grave=True)
    if own.ages != _all_ages(fitted):
        yield Caution(f"{who} covers only ages {own.ages[0]}–{own.ages[1]}.")
    if chosen in ranking.unranked:
        yield Caution(f"{who} could not be backtested: {ranking.unranked[chosen]}.", grave=True)
        return
    yield from value_warnings(chosen, who, ranking)
    table, row = ranking.table, ranking.table.loc[chosen]
    if row["lead"] in ("clear", "unsteady"):
        leader = table.index[0]
        caveat = ", which fails a plausibility check" if fitted[leader].breaches else ""
        excess = row["rmse"] / table["rmse"].iloc[0] - 1
        yield Caution(
            f"{who} has an RMSE of log death rates in the backtest {excess:.0%} larger than that "
            f"of {_name(leader, fitted)}{caveat}. {LEADS[row['lead']]}",
            _gap(own, fitted[leader]),
        )
    if BASELINE in table.index and row["rmse"] > table.loc[BASELINE, "rmse"]:
        text = f"{who} did worse in the backtest than assuming no improvement."
        yield Caution(text, _gap(own, fitted[BASELINE]))


def _gap(own: Candidate, other: Candidate) -> float | None:
    """By what share the other's annuity differs, for the sex where it differs most."""
    sexes = own.annuities.keys() & other.annuities.keys()
    return max((abs(other.annuities[sex] / own.annuities[sex] - 1) for sex in sexes), default=None)
