"""A real scheduler and two workers on loopback, each in a folder of its own."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from analysis.book.run import cluster as clustering
from analysis.book.run.cluster import ClusterRunner
from analysis.book.run.processes import kill_descendants
from analysis.core.errors import BuildError, InputError
from analysis.core.resources import ROOT
from tests.book.jobs import (
    build_quietly,
    gone,
    notebook,
    noted_processes,
    run,
    sleeper,
    small_draft,
    snapshot,
    wait_until,
)

distributed = pytest.importorskip("distributed")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def dask(folder, *words):
    folder.mkdir()
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
    with subprocess.Popen(
        command, cwd=folder, env=environment, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill_descendants(process.pid)
                process.kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("cluster")
    card = home / "scheduler.json"
    with dask(home / "scheduler", "scheduler", "--port", "0", "--scheduler-file", str(card)):
        wait_until(lambda: card.exists() and card.read_text().strip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        worker = ("worker", address, "--nthreads", "1", "--no-nanny")
        with dask(home / "one", *worker) as one, dask(home / "two", *worker) as two:
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(address=address, workers={one.pid: one, two.pid: two})


def test_a_cluster_gives_the_same_edition(cluster, edition, monkeypatch):
    monkeypatch.setenv("MORTBOOK_CACHE", "cold")
    folder, progress = build_quietly(small_draft(), out=Path("far"), scheduler=cluster.address)
    assert len(progress.executed) == 3
    ours, theirs = snapshot(folder), snapshot(edition)
    assert json.loads(ours.pop("manifest.json"))["files"].keys() == ours.keys()
    assert ours == {name: theirs[name] for name in theirs.keys() - {"manifest.json"}}


def test_a_failure_comes_back_with_its_notebook_and_stops_the_other_worker(cluster, tmp_path):
    note = tmp_path / "pids"
    wait = "import time\nwhile not Path(note).exists(): time.sleep(0.05)"
    jobs = [notebook("bad", wait, "1 / 0", parameters={"note": str(note)}), sleeper("slow", note)]
    with pytest.raises(BuildError, match=r"(?s)cell 5.*ZeroDivisionError"):
        run(jobs, tmp_path, ClusterRunner(cluster.address))
    assert "ZeroDivisionError" in next(tmp_path.glob("*/failed/bad-*/notebook.ipynb")).read_text()
    wait_until(lambda: not psutil.pid_exists(int(note.read_text().split()[0])), 20)


def test_workers_with_other_code_are_refused(cluster, tmp_path, monkeypatch):
    early = ClusterRunner(cluster.address)
    monkeypatch.setattr(clustering, "code_digest", lambda: "0" * 64)
    with pytest.raises(BuildError, match=r"worker tcp://127.0.0.1.*code is \w+, not 0000"):
        ClusterRunner(cluster.address)
    with pytest.raises(BuildError, match="A worker would give other results"):
        run([notebook("a", "1")], tmp_path, early)


def test_the_notebook_of_a_killed_worker_runs_on_the_other(cluster, tmp_path):
    note = tmp_path / "pids"
    jobs = [sleeper("slow", note), notebook("after", "print('done')", needs=("slow",))]
    with ThreadPoolExecutor(1) as pool:
        building = pool.submit(run, jobs, tmp_path, ClusterRunner(cluster.address))
        started = noted_processes(note)
        victim = next(p.pid for p in started[0].parents() if p.pid in cluster.workers)
        cluster.workers[victim].kill()
        bundles, progress = building.result(timeout=120)
    assert progress.executed == ["slow", "after"]
    assert b"done" in bundles["after"].read("notebook.ipynb")
    wait_until(lambda: gone(started), 20)


def test_a_cluster_without_workers_is_reported(cluster, monkeypatch):
    for worker in cluster.workers.values():
        worker.kill()
    with distributed.Client(cluster.address, set_as_default=False) as client:
        wait_until(lambda: not client.nthreads())
    monkeypatch.setattr(clustering, "WORKER_SECONDS", 0)
    with pytest.raises(BuildError, match="no worker"):
        ClusterRunner(cluster.address)


def test_an_address_without_a_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(clustering, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in f"tcp://127.0.0.1:{deaf.getsockname()[1]}", " ":
            with pytest.raises(InputError, match="no Dask scheduler answers"):
                ClusterRunner(address)
