import errno
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from analysis.book.edition.compare import table_difference
from analysis.book.edition.inputs import load_edition_inputs
from analysis.book.edition.manifest import read_manifest
from analysis.book.plan import plan
from analysis.cli import main
from analysis.core.hashes import digest
from analysis.data.tidy import to_csv
from tests import simulated
from tests.book.jobs import Echo, command, run, snapshot
from tests.book.render.reading import pdf_pages

KEPT = Path(__file__).parent / "editions" / "format-1"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MORTBOOK_CACHE", raising=False)


def test_the_module_is_the_command_and_starts_without_the_numerical_libraries():
    words = [sys.executable, "-X", "importtime", "-m", "analysis", "--version"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("mortbook 0.")
    assert "numpy" not in done.stderr


@pytest.mark.parametrize(
    "words",
    [
        ["build", "--to", "word"],
        ["build", "--jobs", "0"],
        ["build", "missing.yml"],
        ["build", "--data", "missing"],
        ["check", "missing.yml"],
        ["convert", "missing.csv"],
        ["convert", "missing.csv", "--set", "decimal"],
        ["verify", "."],
        ["explain", "missing", "fig-x"],
        ["diff", "missing", KEPT],
        ["download", "nowhere", "SE"],
        ["unheard-of"],
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(capsys, words):
    status, out, err = command(capsys, *words)
    assert (status, out) == (2, "")
    assert "Error: " in err
    assert list(Path().iterdir()) == []


def test_a_users_text_is_never_markup_or_a_terminal_control(capsys):
    Path("study.yml").write_text('title: x\ncountries: {A: {data: "[/red]:smile:\\e[2J.csv"}}')
    assert r"[/red]:smile:\x1b[2J.csv" in command(capsys, "build")[2]


def test_a_full_disk_is_named_with_its_remedy(capsys, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device", "there")

    monkeypatch.setattr("analysis.study.scaffold.init", full)
    status, _, err = command(capsys, "init", "new")
    assert status == 1
    assert err.startswith("Error: there: the disk is full. Free some space")


def test_init_makes_a_study_that_stands_alone_and_never_overwrites(capsys, monkeypatch):
    assert command(capsys, "init", "my study")[0] == 0
    monkeypatch.chdir("my study")
    study = Path("study.yml")
    study.write_text(study.read_text("utf-8").replace("Danish mortality", "Mine"), "utf-8")
    before = snapshot(Path())
    assert command(capsys, "init", ".")[0] == 2
    assert command(capsys, "init", "study.yml")[0] == 2
    monkeypatch.setattr("analysis.core.resources.DATA", Path("nowhere"))
    status, out, _ = command(capsys, "check")
    assert (status, out.splitlines()[0]) == (0, "Mine")
    assert snapshot(Path()) == before


def test_convert_takes_reading_options_and_keeps_notes_off_standard_output(capsys):
    rows = ["geo;age;D;N", "A;60;1,5;100", "A;61;2;90", "B;60;1;50", "B;61;1;40", "C;60;9;99"]
    Path("d.csv").write_text("\n".join(rows))
    options = "--year 2020 --sex male --filter geo=A --filter geo=B --set decimal=,"
    columns = "--column deaths=D --column exposure=N"
    status, out, err = command(capsys, "convert", "d.csv", *f"{options} {columns}".split())
    assert status == 0
    assert out == "year,age,sex,deaths,exposure\n2020,60,male,2.5,150\n2020,61,male,3,130\n"
    assert err


def test_new_data_for_one_country_reruns_only_what_depends_on_it(tmp_path):
    def executed(seed):
        Path("south.csv").write_text(to_csv(simulated.population(seed=seed)))
        return set(run(plan(load_edition_inputs(None)), tmp_path / "cache", Echo())[1].executed)

    Path("north.csv").write_text(to_csv(simulated.population()))
    countries = "{North: {data: north.csv}, South: {data: south.csv}}"
    Path("study.yml").write_text(f"title: Two\nmodels: [lc-poisson]\ncountries: {countries}")
    everything = executed(1)
    spared = {name for name in everything if name.startswith("north-")} | {"methods"}
    assert len(spared) > 4
    assert executed(2) == everything - spared


def test_an_edition_of_the_first_format_still_opens(capsys):
    assert command(capsys, "verify", KEPT)[0] == 0
    assert "source/index.ipynb, cell" in command(capsys, "explain", KEPT, "tbl-index-headline")[1]
    assert "Nothing changed" in command(capsys, "diff", KEPT, KEPT)[1]
    assert command(capsys, "check", KEPT / "inputs")[0] == 0


def test_the_first_releases_ensemble_is_still_recomputed(capsys):
    """Simulated data with a pandemic. One exhibit is altered, as if its form had changed."""
    edition = Path(shutil.copytree(KEPT.with_name("format-1-ensemble"), "edition"))
    manifest, name = (
        json.loads((edition / "manifest.json").read_bytes()),
        "exhibits/tbl-index-headline.csv",
    )
    (edition / name).write_bytes(b"another form\n1\n")
    manifest["files"][name] = digest(b"another form\n1\n")
    (edition / "manifest.json").write_text(json.dumps(manifest))
    status, out, _ = command(capsys, "verify", edition, "--recompute", "--jobs", "2")
    assert (status, ", 0 different" in out) == (0, True)
    assert "tbl-index-headline" in out.partition("has changed the form of these exhibits")[2]


@pytest.mark.parametrize("name", ["recommended.csv", "xtbml/simulated-male.xml"])
def test_a_wrong_number_in_an_earlier_releases_table_is_found(name):
    kept = (KEPT.with_name("format-1-ensemble") / "tables" / name).read_bytes()
    start = kept.index(b"0.1", len(kept) // 2)
    wrong = kept[:start] + b"0.2" + kept[start + 3 :]
    assert "0.2" in table_difference(name, wrong, kept)
    widened = (
        kept.replace(b"\n", b",new\n") if name.endswith(".csv") else kept.replace(b"ensemble", b"")
    )
    assert table_difference(name, kept, widened) is None


def test_no_command_on_an_edition_runs_its_code(capsys, tmp_path):
    edition = Path(shutil.copytree(KEPT, "edition"))
    study = yaml.safe_load((edition / "inputs/study.yml").read_bytes())
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    files = {
        "inputs/study.yml": yaml.safe_dump(study | {"plugins": ["own/1-model.py"]}),
        "inputs/own/1-model.py": code,
    }
    (edition / "inputs/own").mkdir()
    manifest = json.loads((edition / "manifest.json").read_bytes())
    for name, text in files.items():
        (edition / name).write_bytes(text.encode())
        manifest["files"][name] = digest(text.encode())
    (edition / "manifest.json").write_text(json.dumps(manifest))
    status, out, _ = command(capsys, "verify", edition, "--recompute")
    assert (status, "add --run-own-code" in out) == (1, True)
    assert "inputs/own/1-model.py" in command(capsys, "diff", KEPT, edition)[1]
    assert not (tmp_path / "ran").exists()


def test_an_edition_that_withheld_its_data_is_compared_but_not_recomputed(capsys):
    edition, data = Path(shutil.copytree(KEPT, "edition")), "countries/simulated/data.csv"
    manifest = json.loads((edition / "manifest.json").read_bytes())
    withheld = json.dumps({data: manifest["files"].pop(f"inputs/{data}")}).encode()
    manifest["files"]["inputs/withheld.json"] = digest(withheld)
    (edition / "inputs" / data).unlink()
    (edition / "inputs/withheld.json").write_bytes(withheld)
    (edition / "manifest.json").write_text(json.dumps(manifest))
    status, out, _ = command(capsys, "diff", edition, KEPT)
    assert (status, "were withheld" in out, "annuity value stays at" in out) == (0, True, True)
    status, _, err = command(capsys, "verify", edition, "--recompute")
    assert (status, "withheld" in err) == (2, True)


def test_a_tampered_edition_is_no_basis_for_a_comparison(capsys):
    edition = Path(shutil.copytree(KEPT, "edition"))
    with (edition / "tables/recommended.csv").open("a") as table:
        table.write("\n")
    status, _, err = command(capsys, "diff", edition, KEPT)
    assert (status, "recommended.csv: this file is missing, or was changed" in err) == (2, True)


@pytest.fixture(scope="module")
def next_year(tmp_path_factory):
    """The kept edition's study, built a year on with one death count revised."""
    home = tmp_path_factory.mktemp("next year")
    shutil.copytree(KEPT, home / "old")
    data = pd.read_csv(KEPT / "inputs/countries/simulated/data.csv", float_precision="round_trip")
    data = pd.concat([data, data[data["year"] == 2014].assign(year=2015)], ignore_index=True)
    data.loc[data.eval("year == 2010 and age == 90 and sex == 'male'"), "deaths"] += 500
    data.to_csv(home / "data.csv", index=False)
    study = yaml.safe_load((KEPT / "inputs/study.yml").read_bytes())
    study |= {"countries": {"Simulated": {"data": "data.csv"}}, "previous": "old"}
    (home / "study.yml").write_text(yaml.safe_dump(study))
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ending:
        patch.chdir(home)
        patch.delenv("MORTBOOK_CACHE", raising=False)
        main(["build", "--to", "html", "--renderer", "embedded", "--jobs", "2"])
    assert ending.value.code == 0
    (edition,) = home.glob("editions/study-2015-*")
    return edition


def test_a_new_years_book_says_what_changed_and_its_steps_add_up(next_year, capsys):
    steps = pd.read_csv(next_year / "exhibits/tbl-changes-simulated-steps.csv")
    annuity = steps[steps["measure"] == "annuity"].set_index("step")
    expected = ["valuation in 2016, not 2015", "revised data", "new data for 2015"]
    assert [step for step in annuity.index[1:-1] if step != "software"] == expected
    assert annuity.loc["revised data", "change"] < 0

    def published(edition):
        headline = pd.read_csv(edition / "exhibits/tbl-index-headline.csv")
        return headline.query("kind == 'annuity'")["value"].item()

    assert published(KEPT) + annuity["change"].sum() == pytest.approx(
        published(next_year), abs=1e-6
    )
    assert "What changed since" in (next_year / "html/index.html").read_text("utf-8")
    paper = pdf_pages(next_year / "decision.pdf")
    assert len(paper) <= 4 and "Someearlierdatawererevised" in "".join(paper)

    status, out, _ = command(capsys, "diff", KEPT, next_year)
    assert status == 0
    assert "1 was revised, in 2010" in out
    assert all(step in out for step in expected)
    assert f"{published(next_year):.3f}" in out


def test_an_edition_is_recomputed_from_its_own_inputs_alone(next_year, capsys):
    moved = Path(shutil.copytree(next_year, "moved"))
    shutil.rmtree(next_year.parents[1] / "old")
    status, out, _ = command(capsys, "verify", moved, "--recompute", "--jobs", "2")
    compared = [name for name in read_manifest(moved).files if name.startswith(("exh", "tables"))]
    assert status == 0
    assert f"{len(compared)} identical, 0 within the tolerance" in out
    assert "the same, byte for byte" in out
    assert list(Path().iterdir()) == [moved]
