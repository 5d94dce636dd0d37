"""The shock years of a country, and what each model of a study does with them, in words."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import log

from analysis.core.words import listing, spans
from analysis.data.population import Experience
from analysis.models.base import Model
from analysis.models.ensemble.model import Ensemble
from analysis.models.standards.ag.model import Ag
from analysis.study.method import Method, ModelEntry
from analysis.timeseries.shocks.detection import PANDEMIC, Shock, detect_shocks
from analysis.timeseries.shocks.pandemic import FIRST_YEAR, Fading
from analysis.timeseries.shocks.treatment import ShockSettings, shock_weights


@dataclass(frozen=True)
class Handling:
    """What a model does with the exceptional years of one country."""

    weights: dict[int, float]
    """The years that count for less than 1."""
    fading: Fading | None
    """Of the pandemic's excess, where one is estimated."""
    own_estimate: bool
    """Whether the excess is a part of the model, and not an offset from the ensemble."""
    fade: float | None
    """`shocks.fade`, where the last year has an excess to carry."""
    stops: int | None = None
    """The last year that the model uses, where the data go on."""

    @classmethod
    def of(cls, data: Experience, shocks: ShockSettings, own: Fading | None = None) -> Handling:
        weights, last = shock_weights(data, shocks), int(data.years[-1])
        fading = own or (shocks.fading if shocks.treatment == "estimate" else None)
        if last < FIRST_YEAR:
            fading = own = None
        return cls(weights, fading, own is not None, shocks.fade if last in weights else None)

    def sentences(self, who: str, last: int, told: Fading | None = None) -> list[str]:
        """``who`` is a singular subject, such as ``Every fit``. The reader knows of ``told``."""
        out = [year for year, weight in self.weights.items() if not weight]
        does = [f"leaves out {spans(out)}"] if out else []
        does += [f"gives {year} the weight {w:g}" for year, w in self.weights.items() if w]
        does += [f"uses no data after {self.stops}"] if self.stops else []
        said = [f"{who} {listing(does)}."] if does else []
        subject = "It" if said else who
        if self.fading:
            half_life, permanent = self.fading.half_life, self.fading.permanent
            years = "a year" if half_life == 1 else f"{half_life:g} years"
            lasting = f", but for a permanent share of {permanent:.0%}" if permanent else ""
            how = (
                f"estimates any excess mortality from {FIRST_YEAR} on beside its trend"
                if self.own_estimate
                else "takes the ensemble’s estimate of the pandemic’s excess as an offset"
            )
            fades = f"fades with a half-life of {years}{lasting}"
            if self.fading == told:
                fades = "fades alike"
            keeps = "keeps every year, and " if self.own_estimate and not does else ""
            said.append(f"{subject} {keeps}{how}. In the forecast that excess {fades}.")
        elif self.fade is not None:
            how = f"fades by {self.fade:.0%} a year" if self.fade else "is carried on for ever"
            said.append(f"The excess mortality of {last} {how}.")
        elif self.weights.get(last) == 0:
            said.append(f"Its forecast takes {last} to have been on the earlier trend.")
        return said


def own_fading(model: Model) -> Fading | None:
    """Of an excess that is a part of the model, which is as `Method.setup` gives it."""
    if isinstance(model, Ensemble) and model.pandemic == "estimate":
        assert model.half_life is not None and model.permanent is not None
        return Fading(model.half_life, model.permanent)
    if isinstance(model, Ag) and model.pandemic == "estimate":
        assert model.eta is not None and model.permanent is not None
        if model.eta == 1:
            return Fading(permanent=1.0)
        return Fading(round(log(0.5, model.eta), 2) if model.eta else 0.0, model.permanent)
    return None


class ShockYears:
    """``data`` is any sex of the country, unweighted."""

    def __init__(self, data: Experience, method: Method) -> None:
        self.data, self.method, self.last = data, method, int(data.years[-1])
        self.found: dict[int, Shock] = {shock.year: shock for shock in detect_shocks(data)}
        self.usual = Handling.of(data, method.shocks)
        """That of every model without a treatment of its own."""
        self.own = {
            label: self._of(entry)
            for label, entry in method.entries().items()
            if entry.name in (Ensemble.name, Ag.name)
        }
        self.recommended = self.own.get(method.recommendation.label or "", self.usual)

    def _of(self, entry: ModelEntry) -> Handling:
        model, shocks = self.method.setup(entry)
        stops = model.country_to if isinstance(model, Ag) else None
        if stops is None or stops >= self.last:
            return Handling.of(self.data, shocks, own_fading(model))
        used = self.data.select(years=(int(self.data.years[0]), max(stops, self.data.years[0])))
        return replace(Handling.of(used, shocks, own_fading(model)), stops=stops)

    def apart(self, kind: type[Model] | None = None) -> dict[str, Handling]:
        """The models that differ from the others, by the name that a sentence uses."""
        entries = self.method.entries()

        def called(label: str) -> str:
            name = entries[label].name
            noun = "ensemble" if name == Ensemble.name else "AG model"
            alone = sum(entry.name == name for entry in entries.values()) == 1
            return noun if alone else f"{noun} labelled {label}"

        return {
            called(label): handling
            for label, handling in self.own.items()
            if handling != self.usual and (kind is None or entries[label].name == kind.name)
        }

    @property
    def pandemic(self) -> list[Shock]:
        return [shock for year, shock in self.found.items() if year in PANDEMIC]

    def treatment(self) -> list[str]:
        """Sentences on every model."""
        groups = {f"The {name}": handling for name, handling in self.apart().items()}
        groups["Every other model" if groups else "Every fit"] = self.usual
        said: list[str] = []
        told = None
        for who, handling in groups.items():
            plain = [f"{who} counts every year in full."] if len(groups) > 1 else []
            said += handling.sentences(who, self.last, told) or plain
            told = handling.fading
        return said
