"""Populations that a study names as data only."""

from dataclasses import replace

import numpy as np
import pytest

import analysis
from analysis.book.changes.observations import updated
from analysis.book.edition.inputs import inputs_of_edition, load_edition_inputs
from analysis.book.plan import plan
from analysis.core.errors import InputError
from analysis.data.population import Caveat
from tests import simulated
from tests.study.keys import covers
from tests.study.studies import AGES, named, north, pandemic, write_plain
from tests.study.test_inputs import as_edition

pytestmark = pytest.mark.filterwarnings("ignore::analysis.core.errors.MortbookWarning")

SOUTH = simulated.population(AGES, (1990, 2012), seed=1, drift=-0.04)
OLD = simulated.population(AGES, (1980, 2000), seed=2)
FILES = {"south": SOUTH, "old": OLD}
JOINED = {"data": "south.csv", "earlier": {"data": "old.csv"}}
WITH_SOUTH = {"coherent_with": ["South"]}


def loaded(folder, peer=JOINED, **keys):
    keys = {"country": WITH_SOUTH, "peers": {"South": peer}} | keys
    return load_edition_inputs(write_plain(folder, FILES, **keys))


def south_of(country):
    return country.experience("male", coherent=True).peers[0]


@covers("peers.data", "peers.years", "peers.earlier.data")
def test_a_peer_is_joined_by_years_and_may_end_early(tmp_path):
    (country,) = loaded(tmp_path, JOINED | {"years": [1995, 2010]}).countries
    parts = OLD.select("male", years=(1985, 1994)), SOUTH.select("male", years=(1995, 2010))
    wanted = np.hstack([*(part.deaths for part in parts), np.full((41, 4), np.nan)])
    np.testing.assert_array_equal(south_of(country).deaths, wanted)


@covers("peers.description")
def test_check_describes_a_peer_and_the_book_gives_it_no_part(tmp_path):
    inputs = loaded(tmp_path, JOINED | {"description": "From the southern registry."})
    text = inputs.describe()
    assert "Peer South: female and male, ages 55–95, years 1985–2012" in text
    assert "From the southern registry." in text and "Before 1990: " in text
    assert "South" not in {job.part for job in plan(inputs)}


@pytest.mark.parametrize("years", [None, [1990, 2014], [1985, 1995], [2000, 2014]])
def test_peers_survive_an_edition_even_if_countries_with_other_years_share_them(tmp_path, years):
    countries = {"North": {"data": "north.csv", "years": [1985, 1996], **WITH_SOUTH}}
    if years:
        countries["East"] = countries["North"] | {"years": years}
    inputs = loaded(tmp_path, countries=countries)
    edition = as_edition(inputs, tmp_path / "edition")
    assert inputs_of_edition(edition).files() == inputs.files()
    again = load_edition_inputs(edition / "inputs" / "study.yml")
    for ours, theirs in zip(inputs.countries, again.countries, strict=True):
        np.testing.assert_array_equal(south_of(ours).exposure, south_of(theirs).exposure)


def test_a_peer_s_new_years_reach_the_comparison_of_editions(tmp_path):
    (old,) = loaded(tmp_path / "old", JOINED | {"years": [1990, 2008]}).countries
    (new,) = loaded(tmp_path / "new").countries
    np.testing.assert_array_equal(south_of(updated(old, new, 2014)).deaths, south_of(new).deaths)


@covers("peers.confidential")
@pytest.mark.parametrize("years", [[1985, 2014], [1990, 2014]])
def test_a_confidential_peer_stays_out_of_the_edition(tmp_path, years):
    north = {"data": "north.csv", **WITH_SOUTH}
    countries = {"North": north, "East": north | {"years": years}}
    inputs = loaded(tmp_path, JOINED | {"confidential": True}, countries=countries)
    kept = [name for name in inputs.files() if name.endswith(".csv")]
    assert kept == ["countries/north/data.csv", "countries/east/data.csv"]
    with pytest.raises(InputError, match="withheld"):
        inputs_of_edition(as_edition(inputs, tmp_path / "edition"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"peer": {"data": "south.csv"}}, "cannot be fitted together with South.*1990–2012"),
        ({"peer": JOINED | {"years": [1970, 2000]}}, r"peers\.South\.years"),
        ({"peer": JOINED | {"years": [2005, 2010]}}, r"peers\.South\.earlier.*must hold 2004"),
        ({"peer": JOINED | {"ages": [0, 90]}}, "ages"),
        ({"country": {}}, "no `coherent_with` names the peer South"),
        ({"peers": {"North": JOINED}}, "both a country and"),
    ],
)
def test_bad_peers_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        loaded(tmp_path, **keys)


@pytest.mark.parametrize("name", ["li-lee", "lc-groups"])
@pytest.mark.parametrize("last", [2017, 2020])
def test_coherent_models_take_a_peer_that_ends_early(study, name, last):
    files = {"north": pandemic(), "south": north((1992, 2021)).on_years((1992, last))}
    men = files["south"].experiences["male"]
    files["south"] = replace(files["south"], experiences={"male": men})
    keys = {"models": [name], "recommendation": named(name)}
    run = study(files, country=WITH_SOUTH, peers={"South": {"data": "south.csv"}}, **keys)
    outcome = run.models[name].sexes["male"]
    assert outcome.backtest.failure is None
    assert [peer.name for peer in outcome.fit.data.peers] == ["South"]
    calm = analysis.model("lc-poisson").fit(north((1992, 2021)).select("male")).forecast(15, 0)
    assert outcome.central.at[75, 2036] == pytest.approx(calm.central.at[75, 2036], rel=0.08)


def test_the_earlier_data_keep_their_credit_and_the_warnings_on_the_years_used():
    used, unused = (Caveat("lost", f"In {year}.", years=(year, year)) for year in (1985, 1995))
    earlier = replace(OLD, sources=("HMD", "An office"), warnings=(used, unused))
    joined = replace(SOUTH, sources=("An office",)).preceded_by(earlier)
    assert joined.sources == ("An office", "HMD")
    assert list(map(str, joined.warnings)) == ["Before 1990: In 1985."]
