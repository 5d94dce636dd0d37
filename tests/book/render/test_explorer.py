"""The explorer in Chromium, against models fitted apart and pensions valued one by one."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.book.render import Book, Page, choose_renderer, render, write_project
from analysis.exhibits.costs import explorer
from tests.book import browser
from tests.book.render.reading import pdf_pages
from tests.book.render.synthetic import AWKWARD
from tests.members import by_hand, persons, survivor
from tests.study.studies import country_run, pandemic, without_excess, write_plain

pytestmark = [
    pytest.mark.skipif(not browser.chromium(), reason="needs Chromium and playwright"),
    pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning"),
]
CURVE = {1: 0.01, 10: 0.035, 30: 0.02}
MONTHLY = {"payments": 12, "timing": "arrears"}
POINTS = persons(8, seed=2, youngest=56).assign(count=20)
LOWER, HIGHER = "Half a point lower", "Half a point higher"
RATES = {"": 0.015, LOWER: 0.01, HIGHER: 0.02}
FADING = {"": {}, "Permanent": {"permanent": 1.0}, "None from now on": {}}


def site(folder, runs, renderer="embedded", to="html"):
    """A book with the explorer of these countries."""
    costs = {f"tbl-explorer-c{at}": run.costs for at, run in enumerate(runs)}
    tables = {label: explorer.choices_table(one, "") for label, one in costs.items()}
    blocks = ["# Try {.unnumbered .screen-only}", explorer.form(costs, runs[0].method.valuation)]
    blocks += [table.markdown(label) for label, table in tables.items()]
    pages = [
        Page("index", ".qmd", b"# First\n\nSee @tbl-explorer-c0."),
        Page("explorer", ".qmd", "\n\n".join(blocks).encode()),
    ]
    files = {f"exhibits/{label}.csv": table.csv() for label, table in tables.items()}
    write_project(folder / "source", Book("Trial", "", "trial", pages, files))
    render(folder / "source", folder, to, renderer)
    return (folder / "html/explorer.html").as_uri()


def run_with(folder, rows, files=None, name="North", **keys):
    rows.to_csv(folder / "members.csv", index=False)
    members = {"data": "members.csv", "name": AWKWARD}
    countries = {name: {"data": "north.csv", "members": members}}
    return country_run(write_plain(folder, files, countries=countries, **keys))


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    return run_with(
        tmp_path_factory.mktemp("fund"),
        POINTS,
        {"north": pandemic()},
        sexes=["female", "male"],
        models=[{"name": "ensemble", "long_run": RATES[""]}],
        recommendation={"rule": "ensemble"},
        valuation=MONTHLY | {"interest": CURVE},
    )


@pytest.fixture(scope="module")
def page():
    with browser.opened() as page:
        yield page


@cache
def fitted_apart(long_term, treatment):
    model = analysis.model("ensemble", long_run=RATES[long_term], **FADING[treatment])
    fits = {sex: model.fit(pandemic().select(sex=sex)) for sex in ("female", "male")}
    if treatment == "None from now on":
        return {sex: without_excess(fit, 80) for sex, fit in fits.items()}
    return {
        s: f.forecast(horizon=80, paths=0).table().qx.stack().to_dict() for s, f in fits.items()
    }


def shown(page, **choices):
    """Each measure on the chosen basis, and on the recommended one."""
    for name, value in choices.items():
        field = page.locator(f"#explorer-form [name={name}]")
        field.fill(str(value)) if name == "interest" else field.select_option(value=str(value))
    page.wait_for_selector("[data-measure]")
    found = page.locator("[data-measure] data").evaluate_all("all => all.map(e => +e.value)")
    return np.array(found, dtype=float).reshape(3, 2).T


def expected(sex, age, shift, long_term, treatment):
    q = fitted_apart(long_term, treatment)
    terms = MONTHLY | {"interest": {term: rate + shift / 100 for term, rate in CURVE.items()}}
    life = pd.DataFrame({"sex": [sex], "age": age, "pension": 1})
    years = survivor(q[sex], age, 2022)(np.arange(0.0005, 80, 0.001)).sum() / 1000
    return years, by_hand(life, q, 2022, **terms), by_hand(POINTS, q, 2022, **terms)


@pytest.mark.parametrize("renderer", ["embedded", "quarto"])
def test_every_choice_gives_the_values_of_a_separate_fit(page, fund, tmp_path, renderer):
    if renderer == "quarto" and choose_renderer() != "quarto":
        pytest.skip("needs Quarto")
    page.goto(site(tmp_path, [fund], renderer, "all"))
    ours, best = shown(page)
    assert list(ours) == list(best)
    assert best[1:] == pytest.approx(
        [fund.costs.best.annuities["female"], fund.costs.best.liability]
    )
    for sex, age, shift, long_term, treatment in [
        ("male", 67, 0, LOWER, ""),
        ("female", 55, -1.25, HIGHER, "Permanent"),
        ("male", 90, 5, LOWER, "None from now on"),
    ]:
        choices = {"sex": sex, "age": age, "long_term": long_term, "pandemic": treatment}
        ours, best = shown(page, interest=shift, **choices)
        assert ours == pytest.approx(expected(sex, age, shift, long_term, treatment), rel=1e-5)
        assert best == pytest.approx(expected(sex, age, 0, "", ""), rel=1e-5)
        card = page.locator("[data-measure=annuity]").inner_text().replace("−", "-")
        assert f"{ours[1]:.2f}" in card and f"{ours[1] / best[1] - 1:+.1%}" in card
    page.get_by_text("Back to the recommended basis").click()
    assert list(shown(page)[0]) == list(best)
    assert "everybasis" not in "".join(pdf_pages(tmp_path / "book.pdf"))


def test_a_small_fund_on_a_model_without_choices(page, tmp_path):
    men = pd.DataFrame({"sex": "male", "age": [61.25, 70], "pension": [900, 400]})
    terms = {"interest": 0.03, "deferral": 2, "term": 10}
    small = run_with(tmp_path, men, name=AWKWARD, valuation=terms)
    standard = country_run(write_plain(tmp_path / "other", valuation=terms))
    page.goto(site(tmp_path, [small, standard]))
    assert shown(page)[0][2] == pytest.approx(small.costs.best.liability)
    form = page.locator("#explorer-form")
    offered = form.locator("select:visible").evaluate_all("all => all.map(e => e.name)")
    assert offered == ["country", "age"]
    for words in (f"For {AWKWARD}", "no long-term rate", "end before 2020", "single a member out"):
        assert words in form.inner_text()
    assert "payments" not in (tmp_path / "html/exhibits/tbl-explorer-c0.csv").read_text()

    ours, _ = shown(page, age=70, interest=4.5)
    q = standard.table("male")
    assert ours[1] == pytest.approx(q.annuity(70, 2015, interest=0.045))
    assert np.isnan(ours[2]) and "Only at the study’s interest" in form.inner_text()

    form.locator("[name=country]").select_option(value="1")
    page.get_by_text("The study names no members").wait_for()
    cheaper = standard.costs.price("Interest").alternatives[0]
    assert shown(page, interest=3.5)[0][2] == pytest.approx(cheaper.liability)
    form.locator("[name=interest]").fill("200")
    assert "from −10 to 50" in form.inner_text() and not form.locator("data").count()
