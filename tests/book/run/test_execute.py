import json
import sys
import threading
from pathlib import Path

import nbformat
import psutil
import pytest

from analysis.book.run import forks, kernel
from analysis.book.run.local import LocalRunner
from analysis.core.errors import BuildError, InputError
from tests.book.jobs import gone, notebook, noted_processes, run, sleeper, wait_until

AWKWARD = {
    "text": "\"'''\\ \n%magic\n!echo {x} {{< include a >}} ``` <script> Åland 𝛼 \u2028 \0 ?",
    "nested": {'key"\n': [1, 2.5, None, True, "$HOME"]},
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """One notebook run plainly, under a meddling configuration, and so again without forking."""
    job = notebook(
        "probe",
        """
        import json, os, sys, warnings
        seen = dict(text=text, nested=nested, python=sys.executable, meddled="meddled" in dir(),
                    threads=os.environ["OPENBLAS_NUM_THREADS"], data=Path("inputs/a/b").read_text())
        Path("results/seen.json").write_text(json.dumps(seen))
        print("one", flush=True); warnings.warn("careful"); print("two", os.getcwd(), flush=True)
        print(list({"a", "b", "c", "d"}))
        object()
        """,
        parameters=AWKWARD,
        files={"a/b": b"data"},
    )
    plain = run([job], tmp_path_factory.mktemp("plain"))[0]["probe"]
    home = tmp_path_factory.mktemp("with {braces} and spaces")
    for name in ("profile_default/startup/0.py", "start.py"):
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text("meddled = True")
    (home / "kernels/python3").mkdir(parents=True)
    (home / "kernels/python3/kernel.json").write_text('{"argv": ["false"], "language": "python"}')
    with pytest.MonkeyPatch.context() as patch:
        for variable in ("IPYTHONDIR", "JUPYTER_PATH", "JUPYTER_CONFIG_DIR"):
            patch.setenv(variable, str(home))
        patch.setenv("PYTHONSTARTUP", str(home / "start.py"))
        patch.setenv("OPENBLAS_NUM_THREADS", "8")
        meddled = run([job], home)[0]["probe"]
        patch.setattr(forks, "AVAILABLE", False)
        return plain, meddled, run([job], home / "again")[0]["probe"]


def test_parameters_and_files_arrive_as_they_are_in_this_environments_kernel(runs):
    for bundle in runs:
        assert json.loads(bundle.read("results/seen.json")) == {
            **AWKWARD,
            "python": sys.executable,
            "meddled": False,
            "threads": "1",
            "data": "data",
        }


def test_executed_notebooks_are_the_same_bytes_wherever_they_ran(runs):
    assert len({bundle.read("notebook.ipynb") for bundle in runs}) == 1


def test_code_is_hidden_and_standard_error_dropped(runs):
    text = runs[0].read("notebook.ipynb").decode()
    executed = nbformat.reads(text, 4)
    nbformat.validate(executed)
    assert [cell.id for cell in executed.cells] == ["cell-1", "cell-2", "cell-3", "cell-4"]
    assert all(cell.metadata.echo is False for cell in executed.cells[1:])
    streams = [output for output in executed.cells[3].outputs if output.output_type == "stream"]
    assert [(s.name, s.text.splitlines()[:2]) for s in streams] == [("stdout", ["one", "two ."])]
    assert not any(markup in text for markup in ("papermill", "{{<", "```", "<script"))


def test_a_failure_names_its_cell_keeps_its_notebook_and_stops_the_others(tmp_path):
    note = tmp_path / "pids"
    wait = "import time\nwhile not Path(note).exists(): time.sleep(0.05)"
    failing = notebook(
        "bad", wait, "x = 0\n1 / x", "print('never')", parameters={"note": str(note)}, origin="b.py"
    )
    with pytest.raises(
        BuildError, match=r"(?s)bad \(b.py\).*cell 5.*1 / x.*at line 2.*ZeroDivision"
    ) as error:
        run([failing, sleeper("slow", note)], tmp_path)
    kept = nbformat.read(Path(str(error.value).rsplit("inputs: ", 1)[1]), 4)
    assert kept.cells[4].outputs[0].ename == "ZeroDivisionError"
    assert kept.cells[5].outputs == []
    wait_until(lambda: not psutil.pid_exists(int(note.read_text().split()[0])), 5)


def test_bad_input_in_a_notebook_is_bad_input(tmp_path):
    code = (
        "from analysis.core.errors import InputError\nraise InputError('no', file='f', remedy='Do')"
    )
    with pytest.raises(InputError) as error:
        run([notebook("a", code)], tmp_path)
    assert str(error.value) == "f: no. Do."


def test_leaving_early_is_a_failure(tmp_path):
    with pytest.raises(BuildError, match="SystemExit"):
        run([notebook("a", "raise SystemExit(0)", "print('rest')")], tmp_path)


@pytest.mark.parametrize("forking", {False, forks.AVAILABLE})
def test_a_kernel_that_never_answers_is_given_up(tmp_path, monkeypatch, forking):
    monkeypatch.setattr(forks, "AVAILABLE", forking)
    monkeypatch.setattr(kernel, "LAUNCH", (sys.executable, "-c", "import time; time.sleep(300)"))
    monkeypatch.setattr(kernel, "_ANSWER_SECONDS", 0.5)
    before = set(psutil.Process().children())
    with pytest.raises(BuildError, match=r"no answer in 0.5 seconds.*--upgrade jupyter-client"):
        run([notebook("a", "1")], tmp_path)
    assert set(psutil.Process().children()) <= before


def test_a_running_cell_has_no_time_limit(tmp_path, monkeypatch):
    armed, disarm, arm = tmp_path / "armed", kernel.Watchdog.disarm, kernel.Watchdog.arm
    monkeypatch.setattr(kernel.Watchdog, "arm", lambda self, **_: (arm(self), armed.touch()))
    monkeypatch.setattr(
        kernel.Watchdog, "disarm", lambda self, **_: (disarm(self), armed.unlink(missing_ok=True))
    )
    job = notebook("a", "assert not Path(armed).exists()", parameters={"armed": str(armed)})
    assert run([job], tmp_path / "cache")[1].executed == ["a"]


def test_no_notebook_sees_what_an_earlier_one_did(tmp_path):
    first = notebook("first", "import analysis.book.chapter, numpy, os", "numpy.pi = 3")
    second = notebook("second", "import numpy\nassert numpy.pi > 3.14", needs=("first",))
    before = set(psutil.Process().children())
    assert len(run([first, second], tmp_path)[0]) == 2
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize("forking", {False, forks.AVAILABLE})
def test_only_shipped_chapters_share_a_kernel_and_none_its_variables(
    tmp_path, monkeypatch, forking
):
    monkeypatch.setattr(forks, "AVAILABLE", forking)
    cells = (
        "import os\nassert 'left' not in dir()\nleft = Path('inputs/name').read_text()",
        "Path('results/seen').write_text(f'{left} {os.getpid()}')\nprint('done')",
    )
    jobs = [
        notebook(name, *cells, files={"name": name.encode()}, origin="chapters/a.py", **keys)
        for name, keys in {
            "first": {},
            "own": {"needs": ("first",), "custom": True},
            "last": {"needs": ("own",)},
        }.items()
    ]
    before = set(psutil.Process().children())
    done = run(jobs, tmp_path / "Å {x} 'y'")[0]
    names, pids = zip(*(one.read("results/seen").split() for one in done.values()), strict=True)
    assert names == (b"first", b"own", b"last") and pids[0] == pids[2] != pids[1]
    first, own, last = (
        json.loads(one.read("notebook.ipynb"))["cells"][1:] for one in done.values()
    )
    assert first == own == last
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize("forking", {False, forks.AVAILABLE})
def test_a_killed_kernel_is_reported_and_the_next_build_resumes(tmp_path, monkeypatch, forking):
    monkeypatch.setattr(forks, "AVAILABLE", forking)
    note = tmp_path / "pids"
    jobs = [notebook("first", "1"), sleeper("second", note, needs=("first",))]
    victims = []

    def kill():
        victims.extend(noted_processes(note))
        victims[0].kill()

    threading.Thread(target=kill, daemon=True).start()
    with pytest.raises(BuildError, match=r"(?s)second.*cell 4.*KernelDied"):
        run(jobs, tmp_path)
    wait_until(lambda: gone(victims), 10)
    progress = run(jobs, tmp_path)[1]
    assert (progress.cached, progress.executed) == (["first"], ["second"])


@pytest.mark.skipif(not forks.AVAILABLE, reason="kernels are forked on Linux only")
def test_a_server_with_a_head_start_serves_and_ends_whether_used_or_not(tmp_path, monkeypatch):
    monkeypatch.setattr(forks, "default_slots", lambda: 2)
    before = set(psutil.Process().children())
    with forks.head_start(True):
        assert set(psutil.Process().children()) - before
    job = notebook("a", "import gc, sys\nassert 'matplotlib' in sys.modules and gc.isenabled()")
    with forks.head_start(True) as server:
        assert run([job], tmp_path, LocalRunner(1, server=server))[1].executed == ["a"]
    assert set(psutil.Process().children()) <= before
