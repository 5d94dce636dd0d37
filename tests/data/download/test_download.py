import gzip
import io
import logging
import threading
from pathlib import Path

import pytest
from typer.testing import CliRunner

import analysis
from analysis.cli import app
from analysis.core.errors import InputError
from analysis.data.download import client, download, eurostat
from analysis.data.download.client import DownloadError
from tests.data.download import services
from tests.data.download.services import EMAIL, LOGIN_PAGE, PASSWORD, fault

EXPOSURES = services.hmd_table("Exposures")
POPULATION = services.eurostat_table("demo_pjan", "SE")
QUEUED = b"<e:Envelope><queued><id>ab-12</id><status>SUBMITTED</status></queued></e:Envelope>"


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def queue_status(word):
    inner = f"<ns1:key>ab-12</ns1:key><ns1:status>{word}</ns1:status>"
    return (
        200,
        f"<ns0:asyncResponse><ns1:status>{inner}</ns1:status></ns0:asyncResponse>".encode(),
        {},
    )


def test_hmd_reads_without_options_after_one_login(tmp_path, server):
    folders = download("hmd", ["swe", "GBR_NP", "SWE"], tmp_path / "my data")
    assert folders == [tmp_path / "my data" / code for code in ("SWE", "GBR_NP")]
    men = analysis.read(folders[1]).select("male", (65, 65), (2019, 2019))
    assert (men.deaths.item(), men.exposure.item()) == (70, services.lives(2019, 65))
    assert server.count("POST") == 1
    assert sorted(path.name for path in folders[0].parent.iterdir()) == ["GBR_NP", "SWE"]


def test_the_command_gets_eurostat_data_that_read_without_options(tmp_path):
    result = CliRunner().invoke(app, ["download", "eurostat", "SE", "--out", str(tmp_path)])
    assert (result.exit_code, result.output.strip()) == (0, str(tmp_path / "SE"))
    population = analysis.read(tmp_path / "SE")
    women = population.select("female", (65, 65), (2019, 2019))
    assert women.deaths.item() == 70
    assert women.exposure.item() == (services.lives(2019, 65) + services.lives(2020, 65)) / 2
    assert (population.open_age, list(population.years)) == (100, list(services.YEARS))


def test_a_queued_request_is_awaited(tmp_path, server):
    server.script = {
        "demo_pjan": [(200, QUEUED, {})],
        "/1.0/async/status/ab-12": [queue_status("PROCESSING"), queue_status("AVAILABLE")],
        "/1.0/async/data/ab-12": [(200, POPULATION, {})],
    }
    download("eurostat", ["SE"], tmp_path)
    assert (tmp_path / "SE" / "demo_pjan.tsv").read_bytes() == POPULATION


@pytest.mark.parametrize(("word", "message"), [("EXPIRED", "EXPIRED"), ("PROCESSING", "still in")])
def test_waiting_for_the_queue_ends(tmp_path, server, monkeypatch, word, message):
    monkeypatch.setattr(eurostat, "MAX_POLLS", 3)
    server.script = {"demo_pjan": [(200, QUEUED, {})], "status": [queue_status(word)] * 3}
    with pytest.raises(DownloadError, match=message):
        download("eurostat", ["SE"], tmp_path)


@pytest.mark.parametrize("source", ["hmd", "eurostat"])
@pytest.mark.parametrize("code", ["../SWE", "SWE/..", "S E", "", "NUL", "SE+NO", "SWE\n", "ſe"])
def test_a_bad_code_stops_all_before_any_request(tmp_path, server, source, code):
    with pytest.raises(InputError, match="is no country code"):
        download(source, ["SWE" if source == "hmd" else "SE", code], tmp_path)
    assert server.requests == []


def test_other_bad_arguments(tmp_path, server, monkeypatch):
    with pytest.raises(InputError, match="Did you mean `eurostat`"):
        download("eurostats", ["SE"], tmp_path)
    (tmp_path / "SE").write_text("")
    with pytest.raises(InputError, match="not a folder"):
        download("eurostat", ["SE"], tmp_path)
    monkeypatch.setenv("MORTBOOK_HMD_URL", server.address.replace("http", "ftp"))
    with pytest.raises(InputError, match="https://"):
        download("hmd", ["SWE"], tmp_path)
    assert server.requests == []


@pytest.mark.parametrize(("source", "code"), [("hmd", "XYZ"), ("eurostat", "GR")])
def test_an_unknown_country_leaves_no_folder(tmp_path, source, code):
    with pytest.raises(InputError, match=f"has no .* for {code}"):
        download(source, [code], tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_passing_faults_are_retried(tmp_path, server, monkeypatch):
    pauses = []
    monkeypatch.setattr(client.time, "sleep", pauses.append)
    broken = (200, EXPOSURES[:999], {"Content-Length": len(EXPOSURES)})
    server.script = {"Exposures": [(503, b"", {}), (429, b"", {"Retry-After": "7"}), broken]}
    download("hmd", ["SWE"], tmp_path)
    assert (tmp_path / "SWE" / "Exposures_1x1.txt").read_bytes() == EXPOSURES
    assert pauses == [0, 7, 0]


def test_a_silent_server_times_out(tmp_path, server, monkeypatch):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.05)
    over = threading.Event()
    server.script = {"demo_magec": [lambda: (over.wait(30), (200, b"", {}))[1]] * 4}
    with pytest.raises(DownloadError, match="did not answer in time in 4 attempts"):
        download("eurostat", ["SE"], tmp_path)
    over.set()


FAILURES = [
    ("hmd", (500, b"", {}), "HTTP 500 in 4 attempts"),
    ("hmd", (200, EXPOSURES[:999], {"Content-Length": len(EXPOSURES)}), "broke off"),
    ("hmd", (200, EXPOSURES[:-3], {}), "cut short"),
    ("hmd", (200, EXPOSURES[: EXPOSURES.index(b"  2021 ")], {}), "end in different years"),
    ("hmd", (200, LOGIN_PAGE, {}), "login page in place of Exposures"),
    ("hmd", (302, b"", {"Location": "/Account/Login"}), "login page in place of Exposures"),
    ("hmd", (302, b"", {"Location": "Exposures_1x1.txt"}), "redirects more than"),
    ("hmd", (200, b"", {}), "not HMD's table"),
    ("hmd", (200, b"0" * 300_000, {}), "larger than the limit"),
    ("eurostat", (200, gzip.compress(b"0" * 300_000), {}), "larger than the limit"),
    ("eurostat", (200, gzip.compress(POPULATION)[:-20], {}), "cut short"),
    ("eurostat", (200, POPULATION[:-20], {}), "cut short"),
    ("eurostat", (200, LOGIN_PAGE, {}), "a login page"),
    ("eurostat", (413, fault(413, "EXTRACTION_TOO_BIG"), {}), "EXTRACTION_TOO_BIG"),
    ("eurostat", (200, POPULATION.splitlines()[0], {}), "has no demo_pjan"),
    ("eurostat", (200, POPULATION.replace(b",SE", b",NO"), {}), "another country"),
    ("eurostat", (200, QUEUED.replace(b"ab-12", b"../x"), {}), "usable key"),
]


@pytest.mark.parametrize(("source", "answer", "message"), FAILURES, ids=[f[2] for f in FAILURES])
def test_a_failure_in_the_second_file_keeps_both_old_ones(
    tmp_path, server, monkeypatch, source, answer, message
):
    monkeypatch.setattr(client, "MAX_BYTES", 200_000)
    code, second = ("SWE", "Exposures") if source == "hmd" else ("SE", "demo_pjan")
    download(source, [code], tmp_path)
    before = contents(tmp_path)
    server.release, server.script = 1, {second: [answer] * 9}
    with pytest.raises(analysis.MortbookError, match=message):
        download(source, [code], tmp_path)
    assert contents(tmp_path) == before


def test_a_download_that_does_not_read_is_set_aside(tmp_path, server):
    server.script = {"demo_pjan": [(200, POPULATION.replace(b"\t2000", b"\t-2000"), {})]}
    with pytest.raises(DownloadError, match=r"SE-unread.*negative"):
        download("eurostat", ["SE"], tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["SE-unread"]


@pytest.mark.parametrize("step", range(4))
def test_old_and_new_files_never_mix_and_an_interrupt_restores(tmp_path, server, monkeypatch, step):
    (folder,) = download("hmd", ["SWE"], tmp_path)
    before, old, move, states = contents(tmp_path), contents(folder), Path.replace, []

    def interrupted(self, target):
        move(self, target)
        states.append({content == old[name] for name, content in contents(folder).items()})
        if len(states) == step + 1:
            raise KeyboardInterrupt

    server.release = 1
    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        download("hmd", ["SWE"], tmp_path)
    assert {True, False} not in states
    assert contents(tmp_path) == before


@pytest.mark.parametrize("inner", ["", "STATS"])
def test_an_update_replaces_both_files_and_no_others(tmp_path, server, inner):
    folder = tmp_path / "SWE" / inner
    folder.mkdir(parents=True)
    (folder / "notes.md").write_text("mine")
    for server.release in (0, 3):
        download("hmd", ["SWE"], tmp_path)
    men = analysis.read(tmp_path / "SWE").select("male")
    assert (men.deaths[0, 0], men.exposure[0, 0]) == (8, 20_003)
    assert len(contents(tmp_path)) == len(contents(folder)) == 3


def test_a_wrong_password_is_tried_once_and_not_shown(tmp_path, server, monkeypatch):
    monkeypatch.setenv("HMD_PASSWORD", "mistyped")
    with pytest.raises(InputError, match="refused the login") as caught:
        download("hmd", ["SWE"], tmp_path)
    assert "mistyped" not in str(caught.value)
    assert (server.count("POST"), server.count("STATS")) == (1, 0)


def test_no_password_is_sent_to_a_page_without_the_form(tmp_path, server):
    server.script = {"Login": [(200, b"<html>Maintenance</html>", {})]}
    with pytest.raises(DownloadError, match="lacks the usual form"):
        download("hmd", ["SWE"], tmp_path)
    assert server.count("POST") == 0


@pytest.mark.parametrize(("request_", "status"), [("POST", 307), ("POST", 302), ("Deaths", 302)])
def test_no_redirect_leaves_the_host(tmp_path, server, request_, status):
    with services.serving(services.Service()) as other:
        server.script = {request_: [(status, b"", {"Location": f"{other.address}/Account/Login"})]}
        with pytest.raises(DownloadError, match="another host"):
            download("hmd", ["SWE"], tmp_path)
    assert other.requests == []


def test_credentials_are_asked_for_and_kept_nowhere(tmp_path, server, monkeypatch, caplog, capsys):
    for name in ("HMD_USERNAME", "HMD_PASSWORD"):
        monkeypatch.delenv(name)
    monkeypatch.setattr("sys.stdin", terminal := io.StringIO(f"{EMAIL}\n"))
    with pytest.raises(InputError, match="HMD_USERNAME and HMD_PASSWORD"):
        download("hmd", ["SWE"], tmp_path)
    terminal.isatty = lambda: True
    monkeypatch.setattr("getpass.getpass", lambda prompt: PASSWORD)
    with caplog.at_level(logging.DEBUG):
        download("hmd", ["SWE"], tmp_path)
    seen = [caplog.text, *capsys.readouterr(), *server.requests, str(contents(tmp_path))]
    assert len(contents(tmp_path)) == 2
    assert not any(secret in text for text in seen for secret in ("actuary", "=word", "%3Dword"))
