"""Deaths and exposures on an age × year grid: one sex (Experience) or all (Population)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from analysis.core.arrays import Bools, Floats, Ints, age_year_frame
from analysis.core.display import excerpt, html_table
from analysis.core.errors import InputError

SEXES = ("female", "male", "total")
ExposureType = Literal["central", "initial"]
Span = tuple[int, int]


@dataclass(frozen=True)
class Caveat:
    """What a DataWarning said when the data were read."""

    kind: Literal["lost", "doubt"]
    """``lost``: observations of the files are not used. ``doubt``: they may not be as they seem."""
    text: str
    cells: int = 0
    """How many numbers are lost."""
    deaths: float = 0
    """The deaths among them, as far as they are known."""
    ages: Span | None = None
    years: Span | None = None
    """With ``ages``, the inclusive ranges within which they lie; None if that is not known."""

    def __str__(self) -> str:
        return self.text

    def touches(self, ages: Span, years: Span) -> bool:
        """Whether it may concern a cell within these ranges."""
        pairs = ((self.ages, ages), (self.years, years))
        return all(own is None or (own[0] <= high and low <= own[1]) for own, (low, high) in pairs)


@dataclass(frozen=True, eq=False, kw_only=True)
class Experience:
    """One sex of one population, on consecutive ages and years. `Population.select` gives it.

    The arrays are age × year, and a missing cell is NaN.

    Example:
        >>> men.sex, men.exposure_type, men.open_age
        ('male', 'central', None)
        >>> men.deaths.shape == men.exposure.shape == (len(men.ages), len(men.years))
        True
        >>> bool((men.initial_exposure == men.central_exposure + men.deaths / 2).all())
        True
        >>> print(men.rates.loc[65, 2009].round(3), men.weights.min())
        0.016 1.0
    """

    ages: Ints
    """The ages, an array."""
    years: Ints
    """The calendar years, an array."""
    deaths: Floats
    """The deaths."""
    exposure: Floats
    """The exposure as read; see `exposure_type`."""
    exposure_type: ExposureType = "central"
    """``central`` is person-years lived; ``initial`` is lives at the start of the year."""
    sex: str = "total"
    """`female`, `male` or `total`."""
    name: str = ""
    open_age: int | None = None
    """The last age, if it stands for that age and all above it."""
    cell_weights: Floats | None = None
    """Prior weights of the cells in a fit; 1 where not given."""
    peers: tuple[Experience, ...] = field(default=(), repr=False)
    """Related populations on the same grid, for coherent models: by default the other sex."""
    other_sex: Experience | None = field(default=None, repr=False)
    """Where `with_peers` put other populations in its place: the other sex, with that of each of
    them as its peers. It is for models that estimate the sexes together."""

    def __post_init__(self) -> None:
        shape = (len(self.ages), len(self.years))
        if self.deaths.shape != shape or self.exposure.shape != shape:
            raise InputError(f"deaths and exposure must both be {shape[0]} ages × {shape[1]} years")
        if (np.diff(self.ages) != 1).any() or (np.diff(self.years) != 1).any():
            raise InputError("ages and years must be consecutive", remedy="Mark gaps with NaN")

    def __repr__(self) -> str:
        return (
            f"Experience({self.name!r}, {self.sex}, ages {self.ages[0]}–{self.ages[-1]}, "
            f"years {self.years[0]}–{self.years[-1]}, {self.exposure_type} exposure)"
        )

    def _repr_html_(self) -> str:
        return html_table(f"{self!r}: observed m at some ages and years", excerpt(self.rates))

    @cached_property
    def observed(self) -> Bools:
        """Cells that say something about mortality: known deaths and a positive exposure."""
        return np.isfinite(self.deaths) & (self.exposure > 0)

    @cached_property
    def weights(self) -> Floats:
        """The weight of each cell in a fit: zero where nothing is observed."""
        observed = self.observed.astype(float)
        return observed if self.cell_weights is None else observed * self.cell_weights

    @cached_property
    def central_exposure(self) -> Floats:
        """Person-years lived. From initial exposure, that less half the deaths."""
        if self.exposure_type == "central":
            return self.exposure
        return self.exposure - self.deaths / 2

    @cached_property
    def initial_exposure(self) -> Floats:
        """Lives at the start of the year. From central exposure, that plus half the deaths."""
        if self.exposure_type == "initial":
            return self.exposure
        return self.exposure + self.deaths / 2

    @cached_property
    def crude(self) -> Floats:
        """Observed central death rates; NaN where nothing is observed."""
        exposure = self.central_exposure
        rates = np.full(exposure.shape, np.nan)
        return np.divide(self.deaths, exposure, out=rates, where=self.observed & (exposure > 0))

    @property
    def rates(self) -> pd.DataFrame:
        """Observed central death rates m, age × year."""
        return age_year_frame(self.crude, self.ages, self.years)

    def select(
        self,
        sex: str | None = None,
        ages: Span | range | None = None,
        years: Span | range | None = None,
    ) -> Experience:
        """The cells within these ages and years. Peers are cut alike.

        Parameters:
            sex: If given, it must be this one's.
            ages: `(first, last)`, both included, or a `range` with a step of 1. All by default.
            years: The same for calendar years.

        Example:
            >>> men.select(ages=range(65, 75), years=(2000, 2009))
            Experience('denmark', male, ages 65–74, years 2000–2009, central exposure)
        """
        if sex not in (None, self.sex):
            raise InputError(f"there is no sex {sex!r}, only {self.sex}", file=self.name or None)
        rows = self._window(self.ages, ages, "ages")
        columns = self._window(self.years, years, "years")
        kept = self.ages[rows]
        weights = self.cell_weights
        return replace(
            self,
            ages=kept,
            years=self.years[columns],
            deaths=self.deaths[rows, columns].copy(),
            exposure=self.exposure[rows, columns].copy(),
            open_age=self.open_age if self.open_age == kept[-1] else None,
            cell_weights=None if weights is None else weights[rows, columns].copy(),
            peers=tuple(peer.select(ages=ages, years=years) for peer in self.peers),
            other_sex=self.other_sex and self.other_sex.select(ages=ages, years=years),
        )

    def on_years(self, years: Span) -> Experience:
        """This sex alone on any years. Those that it lacks are missing."""
        grid = np.arange(years[0], years[1] + 1)
        columns = np.clip(grid - self.years[0], 0, len(self.years) - 1)

        def moved(cells: Floats, missing: float) -> Floats:
            return np.where(self.years[columns] == grid, cells.take(columns, axis=1), missing)

        return replace(
            self,
            years=grid,
            deaths=moved(self.deaths, np.nan),
            exposure=moved(self.exposure, np.nan),
            cell_weights=None if self.cell_weights is None else moved(self.cell_weights, 1.0),
            peers=(),
            other_sex=None,
        )

    def with_year_weights(self, weights: Mapping[int, float]) -> Experience:
        """A copy in which the given years count for less in a fit.

        Parameters:
            weights: By year, from 0 (left out) to 1 (in full).

        Example:
            >>> men.with_year_weights({2008: 0, 2009: 0.5}).weights[0, -3:].tolist()
            [1.0, 0.0, 0.5]
        """
        for year, weight in weights.items():
            self._window(self.years, (year, year), "years")
            if not 0 <= weight <= 1:
                raise InputError(f"the weight of {year} is {weight}", remedy="Give 0 to 1")
        factors = np.array([weights.get(int(year), 1.0) for year in self.years], dtype=float)
        prior = np.ones(self.deaths.shape) if self.cell_weights is None else self.cell_weights
        return replace(
            self,
            cell_weights=prior * factors,
            peers=tuple(peer.with_year_weights(weights) for peer in self.peers),
            other_sex=self.other_sex and self.other_sex.with_year_weights(weights),
        )

    def with_peers(self, peers: Iterable[Experience]) -> Experience:
        """A copy that coherent models fit together with ``peers``, in place of the other sex.

        Where this and all peers are the same sex of populations that have both, the other sex
        comes along for the models that estimate the sexes together.

        Parameters:
            peers: Other `Experience`s. They are cut to these ages and years, and may end earlier.

        Example:
            >>> group = men.with_peers([denmark.select("female")])
            >>> analysis.model("lc-groups").fit(group).parameters["level"].index.tolist()
            ['female', 'male']
        """
        peers = list(peers)
        own, *theirs = (one._counterpart for one in (self, *peers))
        others = [other for other in theirs if other and own and other.sex == own.sex]
        other_sex = None
        if own and peers and len(others) == len(peers):
            other_sex = replace(own, peers=tuple(map(self._on_grid, others)))
        return replace(self, peers=tuple(map(self._on_grid, peers)), other_sex=other_sex)

    @property
    def _counterpart(self) -> Experience | None:
        pair = {"female", "male"}
        found = (p for p in self.peers if p.name == self.name and {p.sex, self.sex} == pair)
        return self.other_sex or next(found, None)

    def _on_grid(self, peer: Experience) -> Experience:
        first, last = span(self.years)
        if not peer.years[0] <= first <= peer.years[-1]:
            raise InputError(
                f"years {first}–{last} are asked for, but the data has "
                f"{peer.years[0]}–{peer.years[-1]}",
                file=peer.name or None,
                remedy="Select a first year that every peer has; a peer may end earlier",
            )
        return peer.on_years((first, last)).select(ages=span(self.ages))

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with a row a cell: year, age, sex, deaths, exposure.

        Example:
            >>> men.to_frame().shape
            (900, 5)
        """
        frame = pd.DataFrame(
            {
                "year": np.repeat(self.years, len(self.ages)),
                "age": np.tile(self.ages, len(self.years)),
                "sex": self.sex,
                "deaths": self.deaths.T.ravel(),
                "exposure": self.exposure.T.ravel(),
            }
        )
        frame.attrs = {"exposure_type": self.exposure_type, "open_age": self.open_age}  # for `read`
        return frame

    def _window(self, have: Ints, want: Span | range | None, what: str) -> slice:
        if want is None:
            return slice(None)
        first, last = _ends(want, what)
        if not have[0] <= first <= last <= have[-1]:
            raise InputError(
                f"{what} {first}–{last} are asked for, but the data has {have[0]}–{have[-1]}",
                file=self.name or None,
                remedy=f"Set `{what}` to a rising range within that one",
            )
        return slice(int(first - have[0]), int(last - have[0]) + 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Population:
    """What `read` gives for one country or portfolio: each sex, on the same ages and years.

    Example:
        >>> denmark.sexes, denmark.exposure_type, denmark.open_age
        (('female', 'male'), 'central', 99)
        >>> print(denmark.ages[0], denmark.years[-1], len(denmark.notes) > 0, denmark.warnings)
        0 2012 True ()
    """

    experiences: Mapping[str, Experience]
    name: str = ""
    notes: tuple[str, ...] = ()
    """How the files were understood, and all that was derived from them."""
    sources: tuple[str, ...] = ()
    """Where the data come from: the study's description, and the citation of a known publisher."""
    warnings: tuple[Caveat, ...] = ()
    """The observations that were lost, and what else needs a look. `str` gives each one's text."""
    pooled_years: Span | None = None
    """The first and last year of data pooled over years, which stand as the span's middle year."""

    def __repr__(self) -> str:
        return (
            f"Population({self.name!r}, {' and '.join(self.sexes)}, "
            f"ages {self.ages[0]}–{self.ages[-1]}, years {self.years[0]}–{self.years[-1]}, "
            f"{self.exposure_type} exposure)"
        )

    def _repr_html_(self) -> str:
        totals = self.to_frame().groupby("sex")[["deaths", "exposure"]].sum()
        return html_table(repr(self), totals.map("{:,.0f}".format), self.remarks)

    @property
    def remarks(self) -> tuple[str, ...]:
        """The notes, then the warnings."""
        return (*self.notes, *map(str, self.warnings))

    @property
    def sexes(self) -> tuple[str, ...]:
        """Those of `female`, `male` and `total` that were read."""
        return tuple(sex for sex in SEXES if sex in self.experiences)

    @property
    def ages(self) -> Ints:
        """The ages, an array."""
        return self._first.ages

    @property
    def years(self) -> Ints:
        """The calendar years, an array."""
        return self._first.years

    @property
    def open_age(self) -> int | None:
        """The last age, if it stands for that age and all above it; otherwise None."""
        return self._first.open_age

    @property
    def exposure_type(self) -> ExposureType:
        """`central` is person-years lived; `initial` is lives at the start of the year."""
        return self._first.exposure_type

    def select(
        self,
        sex: str | None = None,
        ages: Span | range | None = None,
        years: Span | range | None = None,
    ) -> Experience:
        """One sex within these ages and years, as an `Experience`.

        Parameters:
            sex: `female`, `male` or `total`, which is the sum of both where none was read. It is
                not needed where the data have only one.
            ages: `(first, last)`, both included, or a `range` with a step of 1. All by default.
            years: The same for calendar years.

        Example:
            >>> denmark.select("female", ages=(60, 89), years=range(1980, 2010))
            Experience('denmark', female, ages 60–89, years 1980–2009, central exposure)
        """
        if sex is None and len(self.sexes) == 1:
            sex = self.sexes[0]
        both = "female" in self.experiences and "male" in self.experiences
        if sex is not None and sex in self.experiences:
            chosen = self.experiences[sex]
        elif sex == "total" and both:
            women, men = self.experiences["female"], self.experiences["male"]
            deaths, exposure = women.deaths + men.deaths, women.exposure + men.exposure
            chosen = replace(women, sex="total", deaths=deaths, exposure=exposure)
        else:
            raise InputError(
                "no sex was chosen" if sex is None else f"there is no sex {sex!r}",
                file=self.name or None,
                remedy=f"Choose one of: {', '.join(self.sexes)}",
            )
        if both and sex != "total":
            other = self.experiences["male" if sex == "female" else "female"]
            chosen = replace(chosen, peers=(other,))
        return chosen.select(ages=ages, years=years)

    def on_years(self, years: Span) -> Population:
        """The same on any years. Those that it lacks are missing."""
        moved = {sex: one.on_years(years) for sex, one in self.experiences.items()}
        return replace(self, experiences=moved)

    def preceded_by(self, earlier: Population) -> Population:
        """With the years before its first taken from ``earlier``, as West Germany's for Germany.

        The result has the sexes and ages of both, and this population's kind of exposure.
        """
        start, both = int(self.years[0]), (earlier, self)
        if not earlier.years[0] < start <= earlier.years[-1] + 1:
            raise InputError(
                f"the earlier data cover {earlier.years[0]}–{earlier.years[-1]}, "
                f"but must hold {start - 1}, the year before the later data begin",
                remedy="Check which data are the earlier ones, and their years",
            )
        same_group = earlier.open_age == self.open_age
        top = min(int(one.ages[-1]) - (one.open_age is not None and not same_group) for one in both)
        ages = max(int(one.ages[0]) for one in both), top
        sexes = [sex for sex in self.sexes if sex in earlier.sexes]
        if not sexes or ages[0] > ages[1]:
            raise InputError(
                f"the earlier and later data have no {'age' if sexes else 'sex'} in common",
                remedy="Check the data files",
            )
        experiences = {}
        for sex in sexes:
            then = earlier.experiences[sex].select(None, ages, (earlier.years[0], start - 1))
            now = self.experiences[sex].select(ages=ages)
            central = now.exposure_type == "central"
            exposure = then.central_exposure if central else then.initial_exposure
            experiences[sex] = replace(
                now,
                years=np.concatenate([then.years, now.years]),
                deaths=np.hstack([then.deaths, now.deaths]),
                exposure=np.hstack([exposure, now.exposure]),
            )
        before = (f"Before {start}: {note}" for note in earlier.notes)
        used = (c for c in earlier.warnings if c.touches(ages, (int(earlier.years[0]), start - 1)))
        return replace(
            self,
            experiences=experiences,
            notes=(*self.notes, *before),
            sources=tuple(dict.fromkeys([*self.sources, *earlier.sources])),
            warnings=(*self.warnings, *(replace(c, text=f"Before {start}: {c}") for c in used)),
        )

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with a row a cell: year, age, sex, deaths, exposure.

        Example:
            >>> denmark.to_frame().head(2)
               year  age     sex  deaths    exposure
            0  1974    0  female   303.0  34382.8333
            1  1974    0    male   459.0  35963.3333
        """
        frames = pd.concat([self.experiences[sex].to_frame() for sex in self.sexes])
        return frames.sort_values(["year", "age"], kind="stable", ignore_index=True)

    @property
    def _first(self) -> Experience:
        return self.experiences[self.sexes[0]]


def check_peer_grids(data: Experience) -> None:
    for peer in data.peers:
        if (span(peer.ages), span(peer.years)) != (span(data.ages), span(data.years)):
            raise InputError(f"{peer!r} is on another grid", remedy="Attach it by `with_peers`")


def _ends(want: Span | range, what: str) -> Span:
    if isinstance(want, range):
        if want.step != 1 or not want:
            raise InputError(
                f"`{what}` is {want}, which is not a run of consecutive {what}",
                remedy="Give a rising range with a step of 1, or (first, last)",
            )
        return want[0], want[-1]
    if np.shape(want) != (2,) or not all(isinstance(end, Real) for end in want):
        raise InputError(f"`{what}` is {want!r}", remedy="Give (first, last), or a range")
    first, last = want
    return first, last


def span(values: Ints) -> Span:
    """The inclusive range of consecutive ages or years."""
    return int(values[0]), int(values[-1])
