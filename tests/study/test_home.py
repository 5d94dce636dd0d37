from dataclasses import replace

import pytest

from analysis.models.ensemble.versions import LATEST, VERSIONS
from analysis.study.country import Country
from analysis.study.home import home_countries
from tests.study.studies import AGES, YEARS, north


def home(name, population=None, version=LATEST):
    country = Country(
        name=name, slug="x", population=population or north(), ages=AGES, years=YEARS, sexes=()
    )
    return home_countries(country, VERSIONS[version].chosen_on)


@pytest.mark.parametrize(
    ("known", "names"),
    [
        ("Netherlands", ["NL", "nl", "Nederland", "The Netherlands", "NLD_men"]),
        ("Denmark", ["DNK", "Danish men", "Danmark", "dk2024"]),
        ("England and Wales", ["United Kingdom", "GBR_NP", "GBRTENW", "E&W", "U.K."]),
        ("West Germany", ["Germany", "DEUTNP", "Deutschland", "DE"]),
        ("Austria", ["Österreich"]),
        ("United States", ["U.S.A.", "US males"]),
    ],
)
def test_a_country_goes_by_many_names(known, names):
    assert [home(name) for name in names] == [(known,)] * len(names)


@pytest.mark.parametrize(
    "name",
    ["Japan", "Australia", "North", "New South Wales", "Northern Ireland", "Fund at rest", "日本"],
)
def test_other_populations_are_not_at_home(name):
    assert home(name) == ()


@pytest.mark.parametrize("version", VERSIONS)
def test_every_country_of_a_version_is_known_and_no_other(version):
    for name in VERSIONS[LATEST].chosen_on:
        assert home(name, version=version) == tuple({name} & set(VERSIONS[version].chosen_on))


def test_the_name_of_a_file_tells():
    notes = ("sweden-men.csv: utf-8 with commas; year in 'Est'.",)
    assert home("Ours", replace(north(), notes=notes)) == ("Sweden",)


def test_the_title_of_an_hmd_file_tells(hmd):
    assert home("Ours", hmd("LVA")) == ("Latvia",)
