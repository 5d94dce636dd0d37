"""The age–period–cohort models against R's StMoMo and the theses."""

import json
import warnings

import numpy as np
import pytest
from scipy.special import gammaln

import analysis
from analysis.core.arrays import to_probability

STMOMO_FITS = [
    *(
        f"{name}_{link}_55_89_clip3"
        for name in ("lc", "apc", "plat", "rh")
        for link in ("log", "logit")
    ),
    *(f"{name}_logit_55_89_clip3" for name in ("cbd", "m6", "m7")),
    *("cbd_logit_55_89", "lc_log_55_89", "lc_log_0_100"),
]


@pytest.fixture(scope="module")
def stmomo(shared):
    fits = json.loads((shared / "reference" / "stmomo.json").read_text("utf-8"))["models"]
    assert sorted(fits) == sorted(STMOMO_FITS)
    return fits


def gain_from_rounding(fit):
    """StMoMo rounds lives and deaths in the binomial coefficient."""

    def ways(lives, deaths):
        return (gammaln(lives + 1) - gammaln(deaths + 1) - gammaln(lives - deaths + 1)).sum()

    counts = np.array([fit.data.initial_exposure, fit.data.deaths])[:, fit.weights > 0]
    return ways(*counts.round()) - ways(*counts)


@pytest.mark.parametrize("key", STMOMO_FITS)
def test_stmomo(key, stmomo, ew_male):
    theirs, name = stmomo[key], key.split("_")[0].replace("lc", "lc-poisson")
    settings = theirs["settings"]
    model = analysis.model(name, link=settings["link"], clip=settings["clip"])
    fit = model.fit(ew_male.select(ages=tuple(settings["ages"])))
    as_theirs = to_probability if settings["link"] == "logit" else np.asarray

    assert fit.converged
    assert (fit.n_params, fit.n_obs) == (theirs["npar"], theirs["nobs"])
    shift = gain_from_rounding(fit) if settings["link"] == "logit" else 0.0
    for criterion, times in {"deviance": 0, "loglik": 1, "aic": -2, "bic": -2}.items():
        assert getattr(fit, criterion) + times * shift == pytest.approx(theirs[criterion], abs=0.01)
    for cell in theirs["fitted"]:
        ours = as_theirs(fit.rates.loc[cell["age"], cell["year"]])
        assert ours == pytest.approx(cell["rate"], rel=1e-5)

    kappa = [series for symbol, series in fit.parameters.items() if symbol.startswith("kappa")]
    np.testing.assert_allclose(kappa, theirs["parameters"]["kt"], atol=1e-3, rtol=1e-4)
    if "gc" in theirs["parameters"]:
        gamma = np.array(theirs["parameters"]["gc"], dtype=float)
        assert fit.parameters["gamma"].index[0] == theirs["parameters"]["first_cohort"]
        np.testing.assert_allclose(fit.parameters["gamma"], gamma, atol=1e-4)
    else:
        central = fit.forecast(20, 0).central
        for age, rates in theirs["forecast"]["rates"].items():
            np.testing.assert_allclose(as_theirs(central.loc[int(age)]), rates, rtol=1e-5)


def drift(fit):
    return fit.indices["kappa"].diff().mean()


@pytest.mark.parametrize(
    ("sex", "logliks", "published_drift"),
    [("male", (-36967, -29134, -28228), -1.3997), ("female", (-25696, -25507, -25234), -1.7017)],
)
def test_kan(hmd, sex, logliks, published_drift):
    data = hmd("NLD").select(sex, (0, 99), (1950, 2009))
    names = ("lc-poisson", "lc-negbin", "lc-negbin-age")
    fits = [analysis.model(name, jump_off="pinned").fit(data) for name in names]
    assert [fit.loglik for fit in fits] == pytest.approx(logliks, rel=0.007)
    assert [fit.n_params for fit in fits] == [258, 259, 358]
    assert drift(fits[0]) == pytest.approx(published_drift, abs=0.1)


@pytest.mark.parametrize(
    ("code", "men", "women"),
    [("LTU", -0.132, -0.387), ("LVA", -0.363, -0.558), ("EST", -0.694, -0.944)],
)
def test_jakstas_drifts(hmd, code, men, women):
    for sex, published in (("male", men), ("female", women)):
        fit = analysis.model("lc-poisson").fit(hmd(code).select(sex, (60, 95), (1992, 2011)))
        assert drift(fit) == pytest.approx(published, abs=0.06)


@pytest.mark.parametrize("code", ["CHE", "DNK", "ESP", "EST", "ISL", "LTU", "LVA", "NLD", "SWE"])
@pytest.mark.parametrize("sex", ["female", "male"])
def test_rh_converges_and_forecasts_a_sane_century(hmd, code, sex):
    for last in (1997, 2011, int(hmd(code).years[-1])):
        data = hmd(code).select(sex, (55, 89), (1970, last))
        with warnings.catch_warnings():
            warnings.simplefilter("error", analysis.ConvergenceWarning)
            warnings.simplefilter("ignore", analysis.ShockWarning)
            fit = analysis.model("rh").fit(data)
            central = fit.forecast(100, 0).central
    yearly = np.log(central[last + 100] / fit.rates[last]) / 100
    assert yearly.between(-0.04, 0.015).all()


@pytest.mark.parametrize(
    "name", ["lc-poisson", "lc-negbin", "lc-negbin-age", "lc-smooth", "lc-groups", "li-lee"]
)
def test_icelandic_women_at_all_ages(hmd, name):
    data = hmd("ISL").select("female", (0, 109), (1990, 2019))
    assert (data.deaths == 0).mean() > 0.25
    fit = analysis.model(name).fit(data)
    assert fit.converged
    expected = np.nansum(fit.fitted * data.exposure)
    assert expected == pytest.approx(np.nansum(data.deaths), rel=0.005)
