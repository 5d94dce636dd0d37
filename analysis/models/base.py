"""What every model is: validated options with one verb, ``fit``."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from analysis.data.population import Experience, Population
from analysis.errors import ConvergenceWarning, DataWarning, InputError, ModelError
from analysis.models.threads import one_thread
from analysis.settings import MAX_AGE, Settings

if TYPE_CHECKING:
    from analysis.models.fit import Fit

REGISTRY: dict[str, type[Model]] = {}


class Model(Settings):
    """A mortality model. Its fields are its options; a subclass with a ``name`` is registered."""

    name: ClassVar[str]
    family: ClassVar[str] = "custom"
    """The chapter that shows it: nolfi, glm, lee-carter, cbd, cohort, smoothers, coherent, ..."""
    title: ClassVar[str] = ""
    formula: ClassVar[str] = ""
    """TeX, without dollar signs."""
    description: ClassVar[str] = ""
    """A few sentences of Markdown for the book, with citations such as ``[@kan2012, sec. 2.3]``."""
    suited_ages: ClassVar[tuple[int, int]] = (0, MAX_AGE)
    """A study fits the model on those of its ages that lie in this range."""
    min_ages: ClassVar[int] = 2
    min_years: ClassVar[int] = 3
    can_pin: ClassVar[bool] = False
    uses_peers: ClassVar[bool] = False
    """Whether the fit reads ``data.peers``, which a bootstrap must then resample too."""

    jump_off: Literal["fitted", "observed", "pinned"] = "fitted"
    """Where the forecast starts: at the last `fitted` rates, at the last `observed` ones
    (Jakstas 9.2), or with α `pinned` to the last year during the fit (Kan 2.3)."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if "name" in vars(cls):
            REGISTRY[cls.name] = cls

    def model_post_init(self, context: Any, /) -> None:
        if self.jump_off == "pinned" and not self.can_pin:
            raise ValueError(f"{self.name} has no α to pin; use jump_off 'fitted' or 'observed'")

    def equation(self) -> str:
        """The formula under these options."""
        return self.formula

    def fit(self, data: Experience | Population) -> Fit:
        """Fit to one sex. Raises ModelError, with the reason, where no sound fit exists."""
        if isinstance(data, Population):
            data = data.select()
        if not isinstance(data, Experience):
            raise InputError(
                f"cannot fit a {type(data).__name__}", remedy="Pass analysis.read(...).select(...)"
            )
        self._check(data)
        with one_thread():
            fit = self.estimate(data)
        if not fit.converged:
            warnings.warn(
                f"{self.name} did not converge on {data!r}. Try other ages or years.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return fit

    def estimate(self, data: Experience) -> Fit:
        """The fit itself: the one method that a new model must write."""
        raise NotImplementedError

    def _check(self, data: Experience) -> None:
        used = data.weights > 0
        for what, have, need in (
            ("ages", int(used.any(axis=1).sum()), self.min_ages),
            ("years", int(used.any(axis=0).sum()), self.min_years),
        ):
            if have < need:
                raise ModelError(f"{self.name} needs at least {need} {what} of data, not {have}")
        if not data.deaths[used].any():
            raise ModelError(f"{self.name} cannot be fitted to data without any death")
        if data.open_age is not None:
            warnings.warn(
                f"The open group {data.open_age}+ is fitted as the single age {data.open_age}, "
                f"which overstates that age's rate. Select ages up to {data.open_age - 1}.",
                DataWarning,
                stacklevel=3,
            )
