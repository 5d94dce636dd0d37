"""What a comparison of two editions makes of a study's valuation year, members and references."""

import json
from dataclasses import replace

import pytest

from analysis.book.changes.attribution import waterfall
from analysis.book.changes.comparison import compare, current_side
from analysis.book.changes.previous import attached
from analysis.core.hashes import digest
from analysis.exhibits.changes.sentences import liability_findings
from analysis.portfolio.rating import chosen_factors
from analysis.study import snapshot
from tests import simulated
from tests.study.studies import country_run, write_plain


def side(folder, **keys):
    run = country_run(write_plain(folder, **keys))
    tables = {"male": run.recommended.valued["male"].table}
    return current_side(run.method, {run.country: ("lc-poisson", tables)})


def test_an_old_valuation_year_within_the_new_data_joins_no_steps(tmp_path):
    old = side(tmp_path, years=[1985, 2012], valuation={"year": 2013}, horizon=100)
    new = side(tmp_path, closure={"closing_age": 110})
    steps = waterfall(old, new, "North").query("measure == 'annuity'").dropna()["step"]
    assert list(steps) == [
        "valuation in 2015, not 2013",
        "new data for 2013–2014",
        "setting closure",
    ]


def test_the_liability_is_that_of_the_costs_and_is_told_where_both_editions_have_one(tmp_path):
    (tmp_path / "members.csv").write_text("sex,age,pension\nmale,70.1,100\nmale,58,900\n")
    fund = {"fund": simulated.population((60, 89), (2008, 2014), lives=2000, seed=5)}
    members = {"data": "members.csv", "portfolio": "Fund"}
    keys = {"members": members, "portfolios": {"Fund": {"data": "fund.csv"}}}
    run = country_run(write_plain(tmp_path, fund, country=keys))
    results = {run.country: ("lc-poisson", {"male": run.recommended.valued["male"].table})}
    new = current_side(run.method, results, {"North": chosen_factors(run.portfolios["Fund"])})
    assert new.countries["North"].liability == pytest.approx(run.costs.best.liability, rel=1e-9)

    def told(*amounts):
        north = replace(new.countries["North"], data=None)
        sides = (replace(new, countries={"North": replace(north, liability=a)}) for a in amounts)
        return " ".join(liability_findings(compare(*sides).countries[0]))

    assert "from 412,300,000 on 1 January 2015 to 420,000,000 on 1 January 2015 (+1.9%)" in told(
        412_345_678.9, 4.2e8
    )
    assert told(None, 4.2e8) == ""


def test_other_members_and_another_table_in_use_are_told_apart(tmp_path):
    rates = "".join(f"{x},{min(1, 4e-5 * 1.1**x)}\n" for x in range(55, 131))
    (tmp_path / "old.csv").write_text(f"age,qx\n{rates}")

    def hashes(pension, in_use):
        (tmp_path / "members.csv").write_text(f"sex,age,pension\nmale,70.1,{pension}\n")
        references = {name: {"data": "old.csv", "in_use": name == in_use} for name in "AB"}
        keys = {"members": {"data": "members.csv"}, "references": references}
        files = snapshot.freeze(country_run(write_plain(tmp_path, country=keys)).country)
        assert snapshot.freeze(snapshot.thaw(files.__getitem__)) == files
        digests = {name: digest(content) for name, content in files.items()}
        return attached(json.loads(files[snapshot.INDEX]), digests).items()

    first = hashes(100, "A")
    assert [name for name, _ in hashes(101, "A") - first] == ["membership"]
    assert [name for name, _ in hashes(100, "B") - first] == ["choice of the table in use"]
