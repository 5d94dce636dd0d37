import numpy as np
import pytest

from analysis import InputError
from analysis.book.edition.inputs import inputs_of_edition, load_edition_inputs
from analysis.book.plan import plan
from analysis.core import resources
from analysis.study.country import slugs
from tests.study.studies import write_study

TWO = {"North": {"data": "north.csv"}, "South": {"data": "south.csv"}}


def as_edition(inputs, folder):
    for name, content in inputs.files().items():
        (folder / "inputs" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "inputs" / name).write_bytes(content)
    return folder


def test_the_default_study_reads_the_shipped_data():
    (denmark,) = load_edition_inputs(resources.PARAMS / "default.yml").countries
    assert (denmark.ages, denmark.years) == ((0, 95), (1974, 2012))
    assert denmark.sexes == ("female", "male")
    assert denmark.population.open_age == 99
    assert "Statistics Denmark" in denmark.population.sources[0]


def test_the_european_study_reads_eight_countries(shared):
    inputs = load_edition_inputs(resources.PARAMS / "europe.yml", shared / "hmd")
    assert len(inputs.countries) == 8
    assert min(country.years[1] for country in inputs.countries) >= 2023


def test_years_default_to_the_last_fifty_and_latest_follows_the_data(tmp_path):
    assert load_edition_inputs(write_study(tmp_path, years=(1950, 2014))).countries[0].years == (
        1965,
        2014,
    )
    countries = {"North": {"data": "north.csv", "years": [1990, "latest"]}}
    assert load_edition_inputs(write_study(tmp_path, countries=countries)).countries[0].years == (
        1990,
        2014,
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"modles": []}, "Did you mean `models`"),
        ({"models": ["lc-poison"]}, "Did you mean `lc-poisson`"),
        ({"models": [{"name": "cbd", "clipp": 1}]}, "Did you mean `clip`"),
        ({"models": "cbd"}, r"a list is needed.*\[cbd\]"),
        ({"models": [{"cbd": {"clip": 1}}]}, "{name: cbd, "),
        ({"ages": "55-95"}, "a pair is needed"),
        ({"countries": {"N": {"data": "north.csv", "years": [1990, "Latest"]}}}, "mean `latest`"),
        ({"countries": {"N": "north.csv"}}, "Write `data: value`"),
        ({"models": ["cbd", "cbd"]}, "listed twice"),
        ({"models": [{"name": "cbd", "label": "ensemble"}]}, "belongs to that model"),
        ({"ages": [0, 95]}, "single ages 55–95"),
        ({"ages": [55, 68]}, "age 70"),
        ({"countries": {"N": {"data": "north.csv", "years": [1970, 2014]}}}, "cover 1985–2014"),
        ({"countries": {"N": {"data": "north.csv", "years": [2012, 2014]}}}, "at least 5 years"),
        ({"countries": {"N": {"data": "north.csv", "coherent_with": ["S"]}}}, "no other country"),
        ({"recommendation": {"model": "rh", "reason": "Taste"}}, "not among the study's"),
        ({"format": 2}, "upgrade mortbook"),
        ({"paths": 10**9}, "100000"),
    ],
)
def test_a_bad_study_names_its_file_and_the_cause(tmp_path, keys, words):
    with pytest.raises(InputError, match=words) as raised:
        load_edition_inputs(write_study(tmp_path, **keys))
    assert "study.yml" in str(raised.value)


@pytest.mark.parametrize(
    ("lines", "place"),
    [
        ("models:\n- cbd\n- lc-poison", "line 6, `models[1]`"),
        ("models:\n- {name: cbd, clipp: 1}", "line 5, `models[0]`"),
        ("bootstrap:\n  models: [m8]", "line 5, `bootstrap.models`"),
        ("years: [1970, 2014]", "line 4, `years`"),
        ("  S: {data: south.csv,\n      ages: [0, 95]}", "line 5, `countries.S.ages`"),
        ("sexes: [total]\nages: [55, 68]", "line 5, `ages`"),
    ],
)
def test_a_fault_found_after_reading_the_study_has_its_line(tmp_path, lines, place):
    path = write_study(tmp_path)
    path.write_text(f"title: T\ncountries:\n  N: {{data: north.csv}}\n{lines}\n")
    with pytest.raises(InputError) as raised:
        load_edition_inputs(path)
    assert (raised.value.file, raised.value.place) == (str(path), place)


def test_data_taken_from_a_second_place_are_remarked_on(tmp_path):
    assert load_edition_inputs(write_study(tmp_path)).remarks == ()
    (tmp_path / "new").mkdir()
    assert (
        "north.csv is not in --data" in load_edition_inputs(tmp_path, tmp_path / "new").describe()
    )
    path = write_study(tmp_path, countries={"Denmark": {"data": "denmark.csv"}})
    assert (
        "denmark.csv is not beside the study: mortbook's shipped"
        in load_edition_inputs(path).describe()
    )


def test_without_a_study_the_shipped_one_says_what_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "mortbook's own study" in load_edition_inputs(None).describe()
    write_study(tmp_path).rename("study.yaml")
    assert load_edition_inputs(None).study.title == "Simulated"


def test_the_subtitle_gives_each_last_year(tmp_path):
    countries = TWO | {"South": {"data": "south.csv", "years": [1990, 2013]}}
    inputs = load_edition_inputs(write_study(tmp_path, countries=countries))
    assert inputs.subtitle == "North and South, data to 2013 or 2014"


def test_an_open_age_group_is_never_fitted_as_one_age(tmp_path):
    path = write_study(tmp_path, ages=[0, 99], countries={"Denmark": {"data": "denmark.csv"}})
    with pytest.raises(InputError, match=r"open group 99\+"):
        load_edition_inputs(path)


def test_an_edition_s_inputs_give_the_same_jobs_and_build_as_a_study(tmp_path):
    (tmp_path / "note.md").write_text("Approved.")
    countries = TWO | {
        "North": {
            "data": str(tmp_path / "north.csv"),
            "coherent_with": ["South"],
            "commentary": {"table": str(tmp_path / "note.md")},
            "portfolios": {"Fund": {"data": "south.csv", "filter": {"sex": "male"}}},
        }
    }
    models = [{"name": "cbd", "clip": 2, "forecast": {"index": "regression"}}]
    inputs = load_edition_inputs(write_study(tmp_path, countries=countries, models=models))
    edition = as_edition(inputs, tmp_path / "edition")
    assert plan(inputs_of_edition(edition)) == plan(inputs)
    assert not any(str(tmp_path).encode() in content for content in inputs.files().values())
    again = load_edition_inputs(edition / "inputs" / "study.yml")
    assert again.study.resolved() == inputs.study.resolved()
    ours, theirs = (each.countries[0].experience("male") for each in (inputs, again))
    np.testing.assert_array_equal(ours.exposure, theirs.exposure)


def test_confidential_data_stay_out_even_as_another_country_s_peer(tmp_path):
    countries = {
        "North": {"data": "north.csv", "coherent_with": ["South"]},
        "South": {"data": "south.csv", "confidential": True},
    }
    inputs = load_edition_inputs(write_study(tmp_path, countries=countries))
    assert [name for name in inputs.files() if name.endswith(".csv")] == [
        "countries/north/data.csv"
    ]
    with pytest.raises(InputError, match="withheld"):
        inputs_of_edition(as_edition(inputs, tmp_path / "edition"))


def test_a_country_s_jobs_do_not_depend_on_the_rest_of_the_study(tmp_path):
    alone = plan(load_edition_inputs(write_study(tmp_path)))
    beside = plan(load_edition_inputs(write_study(tmp_path, countries=TWO, title="Another")))
    assert [job for job in beside if job.part == "North"] == [j for j in alone if j.part == "North"]


def test_an_edition_s_plugins_are_not_run(tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    edition = as_edition(
        load_edition_inputs(write_study(tmp_path, plugins=["mine.py"])), tmp_path / "e"
    )
    (tmp_path / "ran").unlink()
    jobs = plan(inputs_of_edition(edition))
    assert not (tmp_path / "ran").exists()
    assert all(job.custom for job in jobs if job.kind == "notebook")


def test_a_broken_plugin_is_reported_with_its_line(tmp_path):
    (tmp_path / "mine.py").write_text("x = 1\ny = x / 0\n")
    with pytest.raises(InputError, match=r"mine\.py, line 2: .*ZeroDivisionError"):
        load_edition_inputs(write_study(tmp_path, plugins=["mine.py"]))


def test_slugs_are_safe_and_distinct():
    found = slugs(["Côte d'Ivoire", "../..", "日本", "A b", "a-B", "Færøerne", "2020"])
    assert found["Côte d'Ivoire"] == "cote-d-ivoire"
    assert found["Færøerne"] == "faeroerne"
    assert len(set(found.values())) == 7
    assert all(slug[0].isalpha() and slug.replace("-", "").isalnum() for slug in found.values())
