"""The ensemble implemented again from the book's annex: its formulas and its printed constants.

Nothing here imports the model's code, and all the linear algebra is dense.
"""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from analysis.core import resources
from analysis.exhibits.ensemble.specification import constants
from analysis.study.method import Method
from tests import simulated


def parse(text):
    text = text.replace("−", "-").replace("∞", "inf")
    if text == "none":
        return None
    if "–" in text:
        return np.arange(int(text.split("–")[0]), int(text.split("–")[1]) + 1)
    if " by " in text:
        low, high, step = map(float, re.split(" to | by ", text))
        return np.arange(low, high + step / 2, step)
    if ":" in text:
        return {int(at): float(value) for at, value in re.findall(r"(\d+): ([\d.]+)", text)}
    return [float(part) for part in text.split(",")] if "," in text else float(text)


def printed(method):
    found = {}
    for symbols, _, text in constants(method).data.itertuples(index=False):
        names, value = re.sub(r"mathcal |[\\{}]", "", symbols).split(", "), parse(text)
        found |= dict(zip(names, value if len(names) > 1 and value else [value] * 3, strict=False))
    return found


def line(points, x):
    return np.interp(x, list(points), list(points.values())) if type(points) is dict else points


def step(u):
    u = np.clip(u, 0, 1)
    return 3 * u**2 - 2 * u**3


def bell(d, b):
    return np.exp(-(d**2) / (2 * b**2))


class Sex:
    def __init__(self, c, data):
        self.c, self.x, self.t, self.T = c, data.ages, data.years, data.years[-1]
        self.D, self.E = (np.nan_to_num(a) * data.weights for a in (data.deaths, data.exposure))
        self.counts = self.t[data.weights.any(axis=0)]
        self.periods = sorted({min(int(n), len(self.counts)) for n in c["n"]})
        self.window = self.t >= self.counts[-self.periods[-1]]
        self.v = data.weights.max(axis=0) / data.weights[:, self.window].max()

    def own_rate(self):
        c = self.c
        years = np.setdiff1d(self.counts, [] if c["P"] is None else c["P"])[-int(max(c["n"])) :]
        ages = np.isin(self.x, c["A"])
        deaths, lived = (a[np.ix_(ages, np.isin(self.t, years))] for a in (self.D, self.E))
        expected = (deaths.sum(1) / lived.sum(1)) @ lived
        centred = years - np.average(years, weights=expected)
        spread = expected @ centred**2
        slope = expected * centred @ np.log(deaths.sum(0) / expected) / spread
        scale = deaths.sum() / (line(c["tau_x"], self.x[ages]) @ deaths.sum(1))
        return -slope * scale, scale**2 / spread, len(years)

    def index_covariance(self, which, years, factors=(1, 1)):
        c, i = self.c, np.arange(1, len(years) + 1)
        v = np.array([dict(zip(self.t, self.v, strict=True)).get(t) or 1 for t in years])
        shock, level = (c[k][which] for k in ("sigma_varepsilon", "sigma_eta"))
        if which == 0:
            shock, level = shock * factors[0], level * factors[1]
        phi, sums, h = c["phi"][which], np.tri(len(i)), np.maximum(years - self.T, 0)
        slopes = sums @ (phi ** abs(i[:, None] - i) / (1 - phi**2)) @ sums.T
        total = np.diag(shock**2 / np.maximum(v, c["v_0"])) + level**2 * np.minimum.outer(i, i)
        total += c["sigma_zeta"][which] ** 2 * slopes + c["sigma_infty"][which] ** 2 * np.outer(
            h, h
        )
        waves = {s: a for s, a in (c["a_s"] or {}).items() if s <= self.counts[-1]}
        for s, a in waves.items():
            last = max(waves)
            e = (years >= s) * 2 ** (-(np.minimum(years, last) - s) / c["H"])
            e *= c["p"] + (1 - c["p"]) * 2 ** (-np.maximum(years - last, 0) / c["H"])
            total += (c["sigma_omega"][which] * a) ** 2 * np.outer(e, e)
        return total

    def shapes(self, x, curve):
        c = self.c
        if curve:
            y = (x - c["x_O"]) / c["b_O"]
            return np.column_stack([line(c["beta_1"], x), y, (y**2 - 0.5) / 2])
        place = x + c["c_p"] * np.log(1 + x)
        sizes, vectors = np.linalg.eigh(bell(place[:, None] - place, c["b_p"]))
        kept = sizes > c["lambda_0"] * sizes.max()
        further = np.sqrt(sizes[kept]) * vectors[:, kept] * line(c["M_x"], x)[:, None]
        return np.column_stack([line(c["beta_1"], x), further])

    def member(self, cells, n, *, cohorts, curve=False, factors=(1, 1), horizon=0):
        """Log m in its window and ``horizon`` years more."""
        c, rows = self.c, np.isin(self.x, self.c["O"]) if curve else self.x >= 0
        x, past = self.x[rows], self.t[self.t >= self.counts[-n]]
        years, m = np.arange(past[0], self.T + horizon + 1), len(past)
        beta, g, rate = self.shapes(x, curve), line(c["g_x"], x), self.r * line(c["tau_x"], x)
        born = np.arange(past[0] - x[-1], years[-1] - x[0] + 1)
        d, seen = abs(born[:, None] - born), len(born) - horizon
        cohort = c["s_1"] ** 2 * (d == 0) + c["s_2"] ** 2 * c["psi"] ** d
        cohort += c["s_3"] ** 2 * bell(d, c["b_gamma"])
        series = [
            (self.index_covariance(min(j, 1), years, factors), m) for j in range(beta.shape[1])
        ]
        design = [np.kron(np.eye(len(x)), np.ones((m, 1))), np.kron(beta, np.eye(m))]
        if cohorts:
            series.append((cohort, seen))
            hits = (past - x[:, None]).reshape(-1, 1) == born[:seen]
            design.append(np.where(hits, np.repeat(g, m)[:, None], 0))
        rho = np.exp(line({at: np.log(sd) for at, sd in c["rho_x"].items()}, x[1:-1]))
        bends = np.diff(np.eye(len(x)), 2, axis=0) / rho[:, None]
        priors = [np.linalg.inv(covariance[:k, :k]) for covariance, k in series]
        penalty = block_diag(bends.T @ bends + c["epsilon"] * np.eye(len(x)), *priors)
        design, (y, w) = np.hstack(design), (a[rows, -m:] for a in cells)
        weighted, y = design.T * w.ravel(), y + np.outer(rate, past - self.T)
        theta = np.linalg.solve(weighted @ design + penalty, weighted @ y.ravel())
        alpha, *parts = np.split(theta, np.cumsum([len(x), *(k for _, k in series)])[:-1])
        whole = [s[:, :k] @ p @ part for (s, k), p, part in zip(series, priors, parts, strict=True)]
        logs = alpha[:, None] - np.outer(rate, years - self.T) + beta @ whole[: beta.shape[1]]
        if cohorts:
            left = 1 - step((years - self.T) / c["h_gamma"])
            logs += g[:, None] * whole[-1][years - x[:, None] - born[0]] * left
        return logs

    def linearised(self):
        c, deaths, lived = self.c, self.D[:, self.window], self.E[:, self.window]

        def about(pilot):
            mu = lived * np.exp(np.minimum(pilot, c["pi_max"]))
            soft = mu + c["c_0"]
            ratio = soft / np.where(mu > 0, mu, 1) * np.log((deaths + c["c_0"]) / soft)
            return pilot + ratio + 1 / (2 * soft), mu / (1 + c["sigma_c"] ** 2 * mu)

        some = deaths.any(axis=1)
        pooled = np.interp(self.x, self.x[some], np.log(deaths[some].sum(1) / lived[some].sum(1)))
        pilot = np.outer(pooled, np.ones(deaths.shape[1]))
        for _ in range(int(c["R"])):
            move = self.member(about(pilot), self.periods[-1], cohorts=False) - pilot
            move = np.clip(move, -c["delta_max"], c["delta_max"])
            pilot = pilot + move
            if abs(move[lived > 0]).max() < c["delta_0"]:
                break
        return about(pilot)

    def adapted(self, y, w):
        c, years, counts = self.c, self.t[self.window], w.any(axis=0)
        y = y + np.outer(self.r * line(c["tau_x"], self.x), years - self.T)
        rest = y - np.average(y, axis=1, weights=w)[:, None]
        levels = np.average(rest[:, counts], axis=0, weights=w[:, counts])
        grid, weights = np.array(list(product(c["F"], repeat=2))), []
        for pair in grid:
            covariance = self.index_covariance(0, years, np.exp(pair))[np.ix_(counts, counts)]
            covariance += np.diag(1 / w.sum(0)[counts]) + 1
            weights.append(
                bell(pair, c["b_f"]).prod() * multivariate_normal.pdf(levels, cov=covariance)
            )
        return np.exp(np.average(grid, axis=0, weights=weights))

    def forecast(self, rate, horizon):
        c, x, self.r = self.c, self.x, rate
        cells = self.linearised()
        options = {"factors": self.adapted(*cells), "horizon": horizon}
        old, (low, high) = np.isin(x, c["O"]), c["O"][[0, -1]]
        inside = np.minimum(x - low if x[0] < low else np.inf, high - x if x[-1] > high else np.inf)
        total, weight = np.zeros((len(x), horizon)), np.zeros((len(x), 1))
        for n in self.periods:
            for k, cohorts in zip(c["k"], (True, False), strict=False):
                total += k * self.member(cells, n, cohorts=cohorts, **options)[:, -horizon:]
                weight += k
            if old.sum() >= c["n_O"]:
                k = (c["k"][2] * step(inside / c["n_J"]) * np.ones(len(x)))[old, None]
                logs = self.member(cells, n, cohorts=True, curve=True, **options)
                total[old] += k * logs[:, -horizon:]
                weight[old] += k
        return total / weight


def from_the_annex(c, women, men, horizon):
    f, m = Sex(c, women), Sex(c, men)
    own, variance, years = np.mean([f.own_rate(), m.own_rate()], axis=0)
    w = c["w_0"] * line(c["z"], years) / (1 + variance / 2 / c["sigma_0"] ** 2)
    rate = min(c["r_max"], (1 - w) * c["r_0"] + w * max(own, 0)) if c["r"] is None else c["r"]
    female, male = f.forecast(rate, horizon), m.forecast(rate, horizon)
    share, near = m.E / np.maximum(m.E + f.E, 1e-300), bell(m.x[:, None] - m.x, c["b_s"])
    a, b = (0.5 + near @ d[:, m.window].sum(1) for d in ((1 - share) * m.D, share * f.D))
    least = np.minimum(0, np.log(a / b) + c["n_s"] * np.sqrt(1 / (2 * a) + 1 / (2 * b)))
    half = np.maximum(least[:, None] - (male - female), 0) / 2
    return np.exp(female - half), np.exp(male + half), half


def converging(ages, years, lives):
    """With a pandemic. Men catch up with women, and are well below them in the first ten ages."""
    both = simulated.population(ages, years, lives=lives)
    t, x = both.years, both.ages[:, None]
    hit = np.where(t >= 2020, 1.1, 1)
    closing = np.exp(-0.012 * (t - t[0])) * np.where(x < ages[0] + 10, 0.4, 1)
    factors = {"female": hit, "male": hit * closing}
    sexes = {s: replace(e, deaths=e.deaths * factors[s]) for s, e in both.experiences.items()}
    return replace(both, experiences=sexes)


@pytest.mark.parametrize(
    ("options", "ages", "years", "lives", "weights"),
    [
        ({}, (0, 103), (1990, 2026), 200_000, {}),
        ({"version": 1}, (40, 95), (1987, 2022), 50_000, {2020: 0, 2021: 0}),
        ({"half_life": 3, "permanent": 0.2}, (55, 90), (2004, 2022), 300, {2010: 0.5, 2015: 0}),
        (
            {"long_run": 0.01, "periods": [8, 12], "pandemic": "keep"},
            (0, 60),
            (2005, 2022),
            900,
            {},
        ),
    ],
)
def test_the_annex_gives_the_central_forecast(options, ages, years, lives, weights):
    method = Method(models=[{"name": "ensemble", **options}])
    model = method.setup(method.entries()["ensemble"])[0]
    both = converging(ages, years, lives)
    women, men = (both.select(sex).with_year_weights(weights) for sex in ("female", "male"))
    *expected, moved = from_the_annex(printed(method), women, men, 45)
    assert moved.any()
    for data, rates in zip((women, men), expected, strict=True):
        fit = model.fit(data)
        fit.shock_caution = fit._shortfall_warning = None
        np.testing.assert_allclose(fit.forecast(45, 0).central, rates, rtol=1e-6)


def test_the_text_uses_every_symbol_of_the_table():
    text = (resources.CHAPTERS / "methods" / "ensemble.qmd").read_text("utf-8")
    symbols = [one for row in constants(Method()).data["Symbol"] for one in row.split(", ")]
    assert len(set(symbols)) == len(symbols)
    assert [symbol for symbol in symbols if symbol not in text] == []
