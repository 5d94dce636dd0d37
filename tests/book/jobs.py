"""Small jobs for testing the machinery of a build, and a way to run them."""

import textwrap
import time

import psutil
import pytest

from analysis.book.build import build
from analysis.book.edition.draft import Draft
from analysis.book.job import Job
from analysis.book.provenance import files_under
from analysis.book.run.cache import open_cache
from analysis.book.run.local import LocalRunner
from analysis.book.run.progress import Progress
from analysis.book.run.runner import NOTEBOOK
from analysis.book.run.schedule import run_jobs
from analysis.cli import main


def notebook(name, *cells, **fields):
    """A job with a heading in cell 1, the parameters' defaults in cell 2, and then `cells`."""
    head = f"# %% [markdown]\n# # Chapter {name}\n\n"
    head += '# %% tags=["parameters"]\nfrom pathlib import Path\n'
    body = "".join(f"\n# %%\n{textwrap.dedent(cell).strip()}\n" for cell in cells)
    return Job(name=name, title=f"Chapter {name}", source=head + body, **fields)


def sleeper(name, pid_file, **fields):
    """Notes the numbers of its kernel and of a child of it, and waits until that note goes."""
    code = """
        import os, subprocess, sys, time
        if not Path(note + ".seen").exists():
            Path(note + ".seen").touch()
            child = subprocess.Popen([sys.executable, "-c", "import sys; sys.stdin.read()"],
                                     stdin=subprocess.PIPE)
            Path(note + ".part").write_text(f"{os.getpid()} {child.pid}")
            os.replace(note + ".part", note)
            time.sleep(300)
    """
    return notebook(name, code, parameters={"note": str(pid_file)}, **fields)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def noted_processes(pid_file):
    wait_until(pid_file.exists)
    return [psutil.Process(int(pid)) for pid in pid_file.read_text().split()]


def gone(processes):
    def ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(ended(process) for process in processes)


class Echo:
    """A runner without kernels: a job's result is the text of its files and upstream results."""

    def __init__(self, slots=1):
        self.slots = slots

    def run(self, job, folder):
        seen = sorted(path for path in folder.rglob("*") if path.is_file())
        (folder / "results" / "seen").write_bytes(b"".join(path.read_bytes() for path in seen))
        (folder / NOTEBOOK).write_text(job.source)

    def stop(self):
        pass


def run(jobs, location, runner=None):
    """The bundles by name, and the progress that says which jobs were executed."""
    progress = Progress(quiet=True)
    with open_cache(location) as cache:
        return run_jobs(jobs, cache, runner or LocalRunner(2), progress), progress


EXHIBIT = """
from IPython.display import Markdown, display
value = sum(float(path.read_text()) for path in Path().glob("*/**/value")) / 3
Path("results/value").write_text(repr(value))
Path(f"exhibits/{label}.csv").write_text(f"age,value\\n65,{value!r}\\n")
if label == "tbl-index":
    Path("tables/recommended.csv").write_text(f"age,qx\\n65,{value / 100!r}\\n")
table = f"| age | value |\\n|--|--|\\n| 65 | {value:.2f} |\\n\\n: A value. {{#{label}}}"
display(Markdown(table), metadata={"mortbook": dict(label=label, title="A value", kind="tbl")})
"""


def showing(name, value=None, **fields):
    """A job whose one exhibit is a third of the sum of its own value and those upstream."""
    files = {} if value is None else {"value": str(value).encode()}
    return notebook(name, EXHIBIT, parameters={"label": f"tbl-{name}"}, files=files, **fields)


def small_draft(north=1, south=2, extra=(), **fields):
    jobs = [
        showing("index", needs=("north", "south")),
        showing("north", north, part="North", origin="chapters/value.py"),
        showing("south", south, part="South"),
        *extra,
        Job(name="notes", title="Notes", source="# Notes\n\nWords.\n", kind="prose", appendix=True),
    ]
    inputs = {"north.txt": str(north).encode(), "south.txt": str(south).encode()}
    described = {
        "name": "Små study",
        "title": "A [b]small[/b] <book>",
        "last_year": 2020,
        "seed": 7,
    }
    return Draft(jobs=jobs, inputs=inputs, **described | fields)


def build_quietly(draft, **options):
    progress = Progress(quiet=True)
    return build(draft, progress, renderer="embedded", **options), progress


def snapshot(folder):
    return {name: path.read_bytes() for name, path in files_under(folder).items()}


def command(capture, *words):
    """Run `mortbook WORDS` in this process: its exit status, standard output and standard error."""
    with pytest.raises(SystemExit) as ending:
        main([str(word) for word in words])
    return (ending.value.code, *capture.readouterr())
