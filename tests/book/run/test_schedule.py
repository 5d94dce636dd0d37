import errno
import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from analysis.book.job import Job
from analysis.book.run import cache as caching
from analysis.book.run import schedule
from analysis.book.run.progress import Progress
from analysis.core.errors import BuildError, InputError
from tests.book.jobs import Echo, run


def job(name, *needs, data=b"", **fields):
    return Job(name=name, title=name, source=name, needs=needs, files={"data": data}, **fields)


BOOK = [
    job("index", "a-table", "b-table"),
    job("a-fit", data=b"A"),
    job("a-table", "a-fit"),
    job("b-fit", data=b"B"),
    job("b-table", "b-fit"),
    job("notes", kind="prose"),
]


def edited(name, **fields):
    return [replace(job, **fields) if job.name == name else job for job in BOOK]


def entries(location):
    return sorted(location.glob("*/entries/*"))


def test_results_flow_downstream_and_an_unchanged_book_runs_nothing(tmp_path):
    bundles, progress = run(BOOK, tmp_path, Echo())
    assert bundles["index"].read("results/seen") == b"AB"
    assert len(progress.executed) == 5
    assert run(BOOK, tmp_path, Echo())[1].executed == []


def test_long_chains_start_first(tmp_path):
    jobs = [job("alone"), job("top", "middle"), job("middle", "bottom"), job("bottom")]
    assert run(jobs, tmp_path, Echo())[1].executed[:2] == ["bottom", "middle"]


def test_independent_jobs_run_at_the_same_time(tmp_path):
    meeting = threading.Barrier(3, timeout=30)

    class Meeting(Echo):
        def run(self, job, folder):
            meeting.wait()
            return super().run(job, folder)

    assert len(run([job("a"), job("b"), job("c")], tmp_path, Meeting(3))[0]) == 3


def test_a_free_slot_is_offered_with_what_is_finished(tmp_path):
    offers, offered = [], threading.Event()

    class Waiting(Echo):
        def run(self, job, folder):
            assert job.name != "last" or offered.wait(30)
            return super().run(job, folder)

    def spare(done):
        offers.append(done and sorted(done))
        if offers[-1] == ["a", "b"]:
            offered.set()

    jobs = [job("a"), job("b"), job("last", "a", "b")]
    with caching.open_cache(tmp_path) as cache:
        schedule.run_jobs(jobs, cache, Waiting(2), Progress(quiet=True), spare)
    assert offers[0] is None


def test_any_graph_gives_the_same_results_for_any_number_of_slots(tmp_path):
    rng = random.Random(1)
    jobs = []
    for i in range(25):
        needs = rng.sample([other.name for other in jobs], min(i, rng.randrange(3)))
        jobs.append(job(f"j{i}", *needs, data=bytes([i])))
    rng.shuffle(jobs)
    one, many = (run(jobs, tmp_path / str(n), Echo(n))[0] for n in (1, 4))
    assert {k: v.hashes for k, v in one.items()} == {k: v.hashes for k, v in many.items()}


@pytest.mark.parametrize(
    ("change", "rerun"),
    [
        ({"files": {"data": b"revised"}}, ["b-fit", "b-table", "index"]),
        # Its results stay the same, so nothing downstream needs to run.
        ({"parameters": {"colour": "red"}}, ["b-fit"]),
        ({"source": "reworded"}, ["b-fit"]),
        ({"title": "Renamed"}, []),
    ],
)
def test_a_change_reruns_only_what_depends_on_it(tmp_path, change, rerun):
    run(BOOK, tmp_path, Echo())
    assert run(edited("b-fit", **change), tmp_path, Echo())[1].executed == rerun


@pytest.mark.parametrize("what", ["notebook_code_digest", "installation"])
def test_other_code_reruns_everything(tmp_path, monkeypatch, what):
    run(BOOK, tmp_path, Echo())
    monkeypatch.setattr(schedule, what, lambda: "other")
    assert run(BOOK, tmp_path, Echo())[1].cached == []


def test_results_of_code_that_changed_meanwhile_are_never_reused(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "code_has_changed", lambda: True)
    run(BOOK, tmp_path, Echo())
    assert run(BOOK, tmp_path, Echo())[1].cached == []


@pytest.mark.parametrize("damage", ["truncated", "flipped", "swapped", "empty"])
def test_a_damaged_entry_is_recomputed(tmp_path, damage):
    jobs = [job("a", data=b"precious"), job("b", data=b"other")]
    bundles = run(jobs, tmp_path, Echo())[0]
    content = bundles["a"].path.read_bytes()
    bundles["a"].path.write_bytes(
        {
            "truncated": content[:-30],
            "flipped": content.replace(b"precious", b"specious"),
            "swapped": bundles["b"].path.read_bytes(),
            "empty": b"",
        }[damage]
    )
    bundles, progress = run(jobs, tmp_path, Echo())
    assert progress.executed == ["a"]
    assert bundles["a"].read("results/seen") == b"precious"


def test_builds_at_the_same_time_share_a_cache(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        builds = list(pool.map(lambda _: run(BOOK, tmp_path, Echo(2))[0], range(4)))
    assert [bundles["index"].read("results/seen") for bundles in builds] == [b"AB"] * 4
    assert len(entries(tmp_path)) == 5
    assert list(tmp_path.glob("*/work/*")) == []


def test_a_full_disk_leaves_no_entry(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("zipfile.ZipFile.writestr", full)
    with pytest.raises(OSError, match="No space"):
        run(BOOK, tmp_path, Echo())
    assert entries(tmp_path) == list(tmp_path.glob("*/work/*")) == []


def age(location, seconds):
    for path in entries(location):
        os.utime(path, (time.time() - seconds,) * 2)


def test_a_full_cache_drops_old_entries_but_not_those_in_use(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "mine.txt").write_text("not the cache's")
    run(BOOK, tmp_path, Echo())
    age(tmp_path, 100)
    monkeypatch.setattr(caching, "SIZE_LIMIT", 1)
    with caching.open_cache(tmp_path):
        run([job("x")], tmp_path, Echo())
        assert len(entries(tmp_path)) == 6, "another build may be reading them"
    age(tmp_path, 100)
    latest = run([job("x"), job("y")], tmp_path, Echo())[0]
    assert entries(tmp_path) == sorted(bundle.path for bundle in latest.values())
    assert (tmp_path / "work" / "mine.txt").exists()


def test_unused_entries_and_the_scratch_of_dead_builds_go(tmp_path):
    run(BOOK, tmp_path, Echo())
    age(tmp_path, caching.AGE_LIMIT + 100)
    dead = tmp_path / "mortbook-cache" / "work" / "dead"
    dead.mkdir()
    run([job("x")], tmp_path, Echo())
    assert len(entries(tmp_path)) == 1
    assert not dead.exists()


def test_a_cache_that_cannot_be_made_names_the_remedy(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="MORTBOOK_CACHE"):
        run(BOOK, tmp_path / "file", Echo())


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        ([job("a"), job("a")], "used twice"),
        ([job("../a")], "no file name"),
        ([job("a", "b")], "no notebook of the book"),
        ([job("a", "b"), job("b", "a")], "need each other"),
        ([replace(job("a"), files={"../x": b""})], "leads out"),
    ],
)
def test_an_impossible_plan_is_refused(tmp_path, jobs, message):
    with pytest.raises(BuildError, match=message):
        run(jobs, tmp_path, Echo())
