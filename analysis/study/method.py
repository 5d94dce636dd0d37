"""The keys of a study that affect its results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from analysis.core.errors import InputError
from analysis.core.settings import MAX_HORIZON, MAX_PATHS, AgeSpan, Settings, Whole, Year
from analysis.core.validation import blaming, suggest
from analysis.data.source import Sex
from analysis.evaluation.backtest import BacktestSettings
from analysis.evaluation.recommendation import BASELINE, ENSEMBLE, RecommendationSettings
from analysis.lifetables.closure import ClosureSettings
from analysis.lifetables.valuation import ValuationSettings
from analysis.models import catalogue
from analysis.models.base import Model
from analysis.models.bootstrap.refits import BootstrapKind
from analysis.models.ensemble.versions import LATEST
from analysis.models.forecast import ForecastSettings
from analysis.timeseries.shocks.treatment import ShockSettings

STANDARD_APCI = {"name": "apci", "window": 41}
STANDARD_MODELS: tuple[str | dict[str, Any], ...] = (
    "lc-poisson",
    "lc-svd",
    "fdm",
    "cbd",
    "apc",
    # With its own trend, the cohort effect trades off against the period index without bound.
    {"name": "rh", "cohort_trend": False},
    "m7",
    "plat",
    "li-lee",
    "pspline",
    "glm-linear",
    "glm-quadratic",
    "nolfi-generalised",
    "nolfi-1",
    STANDARD_APCI,
    "rpec",
)
VARIANTS: tuple[str | dict[str, Any], ...] = (
    "lc-negbin",
    {"name": "cbd", "label": "cbd-log", "link": "log"},
    "lc-groups",
    "lc-kernel",
)
"""Each forecasts nearly as a member of the standard set does, and joins it only where named."""
MAX_MODELS = 60
PATH_TERMS = ("age", "year", "retirement_ages")
"""The keys of `valuation` on which fits, paths and backtests depend."""


def _rising(years: tuple[int, int | str]) -> tuple[int, int | str]:
    if isinstance(years[1], int) and years[0] > years[1]:
        raise ValueError(f"the range runs backwards; write [{years[1]}, {years[0]}]")
    return years


Years = Annotated[tuple[Year, Year | Literal["latest"]], AfterValidator(_rising)]


class ModelEntry(Settings):
    """One entry of ``models``: a name alone, or these keys beside the model's own options."""

    model_config = ConfigDict(extra="allow")

    name: str
    """The model."""
    label: str | None = Field(default=None, pattern=r"^[a-z][a-z0-9]*(-[a-z0-9]+)*$", max_length=30)
    """What the book calls it, in lower-case letters, digits and hyphens; its name by default.
    A model listed twice needs one."""
    ages: AgeSpan | None = None
    """The ages it is fitted to, within the study's; by default those that the model suits."""
    window: Whole | dict[Sex, Whole] | None = None
    """How many of the last years it is fitted to, or that number by sex; all by default."""
    forecast: ForecastSettings | None = None
    """Keys of `forecast` that differ for this model."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, given: Any) -> Any:
        if isinstance(given, dict) and len(given) == 1 and not {"name", "label"} & set(given):
            raise ValueError(f"write a model with options as {{name: {next(iter(given))}, ...}}")
        return {"name": given} if isinstance(given, str) else given

    @field_validator("window")
    @classmethod
    def _long_enough(cls, window: int | dict[str, int] | None) -> int | dict[str, int] | None:
        lengths = window.values() if isinstance(window, dict) else [window]
        if any(length is not None and length < 2 for length in lengths):
            raise ValueError("a window has at least 2 years")
        return window

    @property
    def key(self) -> str:
        return self.label or self.name

    def window_for(self, sex: str) -> int | None:
        by_sex: dict[Any, int] | int | None = self.window
        return by_sex.get(sex) if isinstance(by_sex, dict) else by_sex

    def build(self) -> Model:
        return catalogue.model(self.name, **(self.model_extra or {}))


class BootstrapSettings(Settings):
    """Parameter error. It enters the intervals of the models named here."""

    models: tuple[str, ...] | None = None
    """Labels of the models to bootstrap; by default `lc-poisson` and `cbd`, where the study has
    them."""
    replicates: Whole = Field(default=200, ge=20, le=10_000)
    """Refits for each model and sex."""
    kinds: tuple[BootstrapKind, ...] = Field(default=("semiparametric",), min_length=1)
    """`semiparametric` draws deaths anew, `residual` resamples residuals (Kan, 2012, section 2.5).
    All are shown, and the first enters the intervals."""

    def covers(self, label: str) -> bool:
        return label in (("lc-poisson", "cbd") if self.models is None else self.models)


class BreakSettings(Settings):
    """Changes of trend (Jakstas, 2014, section 4.4)."""

    start_after: bool = False
    """Start every fit after the last break that the data show."""
    test_year: Year | None = None
    """Apply the Chow test to a break after this year, besides the breaks that are found."""


class Method(Settings):
    """How every country of a study is analysed."""

    years: Years | None = None
    """The first and last year to fit; the last may be `latest`. By default the last 50."""
    ages: AgeSpan | None = None
    """The first and last age to fit. By default all single ages of the data up to 95."""
    sexes: tuple[Sex, ...] | None = Field(default=None, min_length=1)
    """Any of `female`, `male` and `total`; by default the first two where the data have them."""
    plugins: tuple[str, ...] = ()
    """Python files that define models of your own. Reading the study runs them."""
    models: tuple[ModelEntry, ...] = Field(
        default_factory=lambda: tuple(map(ModelEntry.model_validate, STANDARD_MODELS)),
        min_length=1,
    )
    """The models to compare; by default the standard set. `naive` always joins them, and so does
    `ensemble` when it is the one recommended."""
    seed: Whole = Field(default=1, ge=0)
    """Every random number follows from this."""
    paths: Whole = Field(default=1000, ge=100, le=MAX_PATHS)
    """The number of simulated paths behind each interval."""
    horizon: Whole = Field(default=100, ge=1, le=MAX_HORIZON)
    """The number of years in the recommended table; more where the valuation or the youngest
    of the `members` needs them."""
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    """How period indices are projected."""
    bootstrap: BootstrapSettings = Field(default_factory=BootstrapSettings)
    """The refits that add parameter error to a model's intervals."""
    shocks: ShockSettings = Field(default_factory=ShockSettings)
    """The treatment of exceptional years."""
    breaks: BreakSettings = Field(default_factory=BreakSettings)
    """Changes of trend."""
    backtest: BacktestSettings = Field(default_factory=BacktestSettings)
    """How forecasts are tested."""
    recommendation: RecommendationSettings = Field(default_factory=RecommendationSettings)
    """How the recommended model is chosen."""
    closure: ClosureSettings = Field(default_factory=ClosureSettings)
    """The oldest ages."""
    valuation: ValuationSettings = Field(default_factory=ValuationSettings)
    """The annuity, and the margins of first-order tables."""

    @field_validator("sexes")
    @classmethod
    def _each_once(cls, sexes: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return sexes and tuple(sorted(set(sexes)))

    @field_validator("models")
    @classmethod
    def _labels_differ(cls, entries: tuple[ModelEntry, ...]) -> tuple[ModelEntry, ...]:
        keys = [entry.key for entry in entries]
        if len(set(keys) - {ENSEMBLE}) > MAX_MODELS:
            raise ValueError(f"a study has at most {MAX_MODELS} models")
        for entry in entries:
            if keys.count(entry.key) > 1:
                raise ValueError(f"{entry.key} is listed twice; give one of them a `label`")
            if entry.key in (BASELINE, ENSEMBLE) and entry.key != entry.name:
                raise ValueError(f"the label {entry.key} belongs to that model; choose another")
        return entries

    def entries(self) -> dict[str, ModelEntry]:
        """Every model of the book by label: the study's, and those that always join them."""
        entries = {entry.key: entry for entry in self._listed()}
        if self.recommendation.rule == "ensemble" or self.recommendation.model == ENSEMBLE:
            entries.setdefault(ENSEMBLE, ModelEntry(name=ENSEMBLE))
        entries.setdefault(BASELINE, ModelEntry(name=BASELINE))
        return entries

    def _listed(self) -> tuple[ModelEntry, ...]:
        """`models`; or the standard set, with the `VARIANTS` that other keys name."""
        if "models" in self.model_fields_set:
            return self.models
        named, variants = self.named_models(), map(ModelEntry.model_validate, VARIANTS)
        return (*self.models, *(entry for entry in variants if entry.key in named))

    def named_models(self) -> set[object]:
        """The labels that keys other than `models` refer to."""
        return {label for labels in self._mentions().values() for label in labels}

    def _mentions(self) -> dict[str, Sequence[str | None]]:
        search = self.backtest.fitting_length
        return {
            "recommendation.model": [self.recommendation.model],
            "backtest.fitting_length.model": [search.model] if search else [],
            "bootstrap.models": self.bootstrap.models or (),
        }

    def setup(self, entry: ModelEntry) -> tuple[Model, ShockSettings]:
        """The model as this study fits it, and the treatment of shocks that its data get."""
        return entry.build().under_shocks(self.shocks)

    def for_model(self, entry: ModelEntry) -> Method:
        """Without the other models, and without the keys that change none of this one's paths."""
        valuation = self.valuation.model_dump(include=set(PATH_TERMS))
        keys: dict[str, Any] = {key: getattr(self, key) for key in Method.model_fields}
        keys |= {"models": (entry,), "valuation": ValuationSettings.model_construct(**valuation)}
        return Method.model_construct(**keys)

    def forecast_options(self, entry: ModelEntry) -> dict[str, Any]:
        own = entry.forecast.model_dump(exclude_unset=True) if entry.forecast else {}
        return self.forecast.model_dump(exclude_unset=True) | own

    def resolved(self) -> dict[str, Any]:
        """These keys as JSON values, defaults included. `forecast` keeps only what was given, since
        a model may have defaults of its own."""
        keys = self.model_dump(mode="json", include=set(Method.model_fields))
        keys["forecast"] = self.forecast.model_dump(mode="json", exclude_unset=True)
        keys["shocks"] = self.shocks.under(self.shocks.treatment).model_dump(mode="json")
        if any(entry.name == "ag" for entry in self.models):  # It has a default of its own.
            keys["shocks"]["half_life"] = self.shocks.half_life
        keys["models"] = [
            entry.model_dump(mode="json", exclude_unset=True) for entry in self._versioned(LATEST)
        ]
        return keys

    def as_first_released(self) -> Self:
        """The settings that an edition recorded, with what its release could not yet record.

        The first release had one version of the ensemble and one treatment of the pandemic, and
        any breach of a plausibility check failed a model.
        """
        if "pandemic" in self.shocks.model_fields_set:
            return self
        shocks = self.shocks.under("keep" if self.shocks.automatic == "none" else "exclude")
        strict = self.recommendation.model_copy(update={"materiality": 0.0})
        then = {"shocks": shocks, "models": self._versioned(1), "recommendation": strict}
        return self.model_copy(update=then)

    def _versioned(self, version: int) -> tuple[ModelEntry, ...]:
        """`models`, with the ensemble even where it is only implied, and each one's version."""
        return tuple(
            entry.model_copy(update={"version": getattr(entry, "version", version)})
            if entry.name == ENSEMBLE
            else entry
            for entry in self.entries().values()
            if entry.name == ENSEMBLE or entry in self._listed()
        )

    def check_models(self) -> None:
        """Raise InputError, with the key as its place, for a model that cannot be what it says."""
        for position, entry in enumerate(self.models):
            with blaming("models", position):
                entry.build()
        labels = list(self.entries())
        for place, named in self._mentions().items():
            for label in named:
                if label and label not in labels:
                    with blaming(*place.split(".")):
                        cause = f"{label!r} is not among the study's `models`"
                        raise InputError(cause, remedy=suggest(label, labels))
