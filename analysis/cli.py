"""The ``mortbook`` command. Each subcommand imports its own machinery, so that help is instant."""

# No `from __future__ import annotations`: Typer reads the annotations.
import atexit
import gc
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from analysis.core.errors import InputError
from analysis.terminal import FAILED, exit_status, say

app = typer.Typer(
    help="Build, audit and compare books of mortality models, each with a recommended table.",
    epilog="Exit status: 0 done, 1 a failed run or verification, 2 bad input.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Format(StrEnum):
    html = "html"
    pdf = "pdf"
    all = "all"


class Renderer(StrEnum):
    auto = "auto"
    quarto = "quarto"
    embedded = "embedded"


Study = Annotated[
    Path | None,
    Argument(
        metavar="[STUDY]",
        help="A study file or folder. By default ./study.yml, else the default study.",
    ),
]
Data = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="Where to look up the study's data. By default beside it, then in the shipped data.",
    ),
]
Jobs = Annotated[
    int | None,
    Option(min=1, max=1024, metavar="N", help="Notebooks to run at once. By default one a core."),
]
Edition = Annotated[Path, Argument(metavar="EDITION", help="The folder of an edition.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        from analysis.book.provenance import version

        say(f"mortbook {version()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def build(
    study: Study = None,
    data: Data = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="The edition's folder. By default editions/STUDY-LASTYEAR-HASH."
        ),
    ] = None,
    to: Annotated[Format, Option(help="What to render.")] = Format.all,
    renderer: Annotated[
        Renderer, Option(help="auto takes Quarto where it is installed.")
    ] = Renderer.auto,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run the notebooks on this Dask cluster.")
    ] = None,
) -> None:
    """Build a study's edition, and print its folder."""
    from analysis.book.run.forks import head_start
    from analysis.book.run.progress import Progress

    with head_start(scheduler is None and jobs != 1) as server, Progress() as progress:
        from analysis.book import build as building
        from analysis.book.edition.inputs import load_edition_inputs
        from analysis.book.edition.manifest import FRONT_PAGES

        inputs = load_edition_inputs(study, data)
        for remark in inputs.remarks:
            progress.note(remark)
        folder = building.build(
            building.draft_of(inputs),
            progress,
            out=out,
            to=to.value,
            renderer=renderer.value,
            slots=jobs,
            scheduler=scheduler,
            server=server,
        )
    pages = [str(folder / page) for page in FRONT_PAGES.values() if (folder / page).exists()]
    say(f"Open {' or '.join(pages)}", stderr=True)
    say(str(folder))


@app.command()
def table(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write the tables into.")],
    study: Study = None,
    data: Data = None,
    alone: Annotated[
        bool,
        Option("--alone", help="Only recommended.csv, with no backtest or rival model: quicker."),
    ] = False,
) -> None:
    """Write the files of an edition's tables/, without a book."""
    from analysis.core.progress import listen
    from analysis.study.inputs import load_inputs
    from analysis.study.output import replacing_tables
    from analysis.study.run import write_table_alone, write_tables

    inputs = load_inputs(study, data)
    for remark in inputs.remarks:
        say(remark, stderr=True)
    listen(lambda text: say(text, stderr=True))
    with replacing_tables(out) as folder:
        write = write_table_alone if alone else write_tables
        write(inputs, folder, lambda text: say(text, stderr=True))
    say(str(out))


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR", help="The folder to make.")]) -> None:
    """Make a new study folder that builds as it is."""
    from analysis.study import scaffold

    written = scaffold.init(folder)
    where = folder.resolve() if folder.name in ("", "..") else folder
    say(f"Wrote {', '.join(written)} to {where}. Run `mortbook build` there.")


@app.command()
def check(study: Study = None, data: Data = None) -> None:
    """Validate a study and its data, and say how they were read. Fits nothing."""
    from analysis.book.edition.inputs import load_edition_inputs
    from analysis.book.plan import plan

    inputs = load_edition_inputs(study, data)
    plan(inputs)
    say(inputs.describe())


@app.command()
def convert(
    paths: Annotated[
        list[Path], Argument(metavar="PATH...", help="The folder or files of one population.")
    ],
    population_at: Annotated[
        str | None,
        Option(metavar="DATE", help="When counts were taken: january-1, december-31 or mid-year."),
    ] = None,
    year: Annotated[int | None, Option(help="The year of a file that has none.")] = None,
    sex: Annotated[str | None, Option(help="The sex of a file that names none.")] = None,
    filters: Annotated[
        list[str] | None,
        Option("--filter", metavar="HEADER=LABEL", help="Keep these rows. May be repeated."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="ROLE=HEADER", help="As in deaths=D. May be repeated."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Any other reading option of a study, in YAML."),
    ] = None,
) -> None:
    """Print any readable input as CSV: year,age,sex,deaths,exposure."""
    from analysis.data.reader import read
    from analysis.data.tidy import to_csv

    labels: dict[str, list[str]] = {}
    for header, label in _pairs("--filter", filters):
        labels.setdefault(header, []).append(label)
    flags = {
        "population_at": population_at,
        "year": year,
        "sex": sex,
        "filter": {header: kept[0] if len(kept) == 1 else kept for header, kept in labels.items()},
        "columns": dict(_pairs("--column", columns)),
    }
    options = {key: _yaml(value) for key, value in _pairs("--set", settings)}
    if taken := {"data", "paths"} & set(options):
        raise InputError(f"{taken.pop()} is no reading option", place="--set", remedy="Remove it")
    options |= {key: value for key, value in flags.items() if value not in (None, {})}
    population = read(paths, **options)
    for note in population.notes:
        say(note, stderr=True)
    sys.stdout.buffer.write(to_csv(population).encode())
    sys.stdout.buffer.flush()


@app.command()
def verify(
    edition: Edition,
    recompute: Annotated[
        bool, Option("--recompute", help="Also run it again from its own inputs, and compare.")
    ] = False,
    own_code: Annotated[
        bool,
        Option(
            "--run-own-code", help="Also run the study's plugins and notebooks, which you trust."
        ),
    ] = False,
    withheld: Annotated[
        Path | None,
        Option(metavar="PATH", help="The original study, or a folder with the data it withheld."),
    ] = None,
    data: Annotated[
        Path | None, Option(metavar="DIR", help="Where to look up that study's data.")
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Check an edition's files against its manifest."""
    from analysis.book.edition.verify import verify as verified

    if (own_code or withheld or data) and not recompute:
        raise InputError(
            "--run-own-code, --withheld and --data serve a recomputation", remedy="Add --recompute"
        )
    if not verified(
        edition,
        say,
        recomputing=recompute,
        slots=jobs,
        own_code=own_code,
        withheld=withheld,
        data=data,
    ):
        raise typer.Exit(FAILED)


@app.command()
def diff(
    old: Annotated[Path, Argument(metavar="OLD", help="The earlier edition.")],
    new: Annotated[Path, Argument(metavar="NEW", help="The later edition.")],
) -> None:
    """Say what changed between two editions, and why."""
    from analysis.book.changes.report import report

    say(report(old, new))


@app.command()
def explain(
    edition: Edition,
    label: Annotated[
        str, Argument(metavar="LABEL", help='As in its caption: its label, or "Table 4.6".')
    ],
) -> None:
    """Say where one figure or table came from."""
    from analysis.book.edition.explain import explain as explained

    say(explained(edition, label))


@app.command()
def download(
    source: Annotated[str, Argument(metavar="SOURCE", help="eurostat or hmd.")],
    codes: Annotated[list[str], Argument(metavar="CODE...", help="Countries: SE, or SWE for hmd.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to download into.")] = Path(),
) -> None:
    """Download Eurostat or HMD data into a folder."""
    from analysis.data.download import download as downloaded

    for path in downloaded(source, codes, out):
        say(str(path))


def _pairs(flag: str, given: list[str] | None) -> list[tuple[str, str]]:
    pairs = []
    for text in given or ():
        key, equals, value = text.partition("=")
        if not (key and equals):
            raise InputError(f"{text!r} is no pair", place=flag, remedy="Write NAME=VALUE")
        pairs.append((key, value))
    return pairs


def _yaml(text: str) -> Any:
    """A lone comma or dash is no YAML, but it is what `decimal=,` means."""
    import yaml

    try:
        return yaml.safe_load(text) if len(text) > 1 else text
    except yaml.YAMLError:
        return text


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # Imports make no garbage, and looking for it takes a fifth of their time.
        gc.set_threshold(50_000)
        # Nor is there any need to look for it as the process ends.
        atexit.register(gc.freeze)
    with exit_status():
        app(arguments, prog_name="mortbook")
