"""The public names are documented, and the examples of the docstrings and the manual run."""

import ast
import doctest
import json
import pickle
import re
import runpy
import subprocess
import sys
import tomllib
import warnings

import numpy as np
import pytest
import yaml

import analysis
from analysis.core import resources
from analysis.study import scaffold, snapshot
from analysis.study.inputs import load_inputs
from analysis.study.run import CountryRun
from tests.study.studies import PLAIN

DOCS = resources.ROOT / "docs"
REFERENCE = runpy.run_path(str(DOCS / "reference.py"))
ENTRIES = {entry.name: entry for entry in REFERENCE["entries"]()}
# What the manual of the first release showed.
RELEASED = {
    "Population": "select to_frame sexes ages years open_age exposure_type notes",
    "Experience": "select to_frame with_year_weights with_peers rates sex ages years open_age "
    "exposure_type deaths exposure central_exposure initial_exposure weights",
    "Model": "fit estimate name title formula description suited_ages",
    "Fit": "rates parameters deviance loglik n_params n_obs aic bic converged notes forecast "
    "bootstrap project fitted model",
    "Bootstrap": "forecast",
    "Forecast": "central paths ages years notes chunks quantiles",
    "OwnChapter": "recommended say table data fit figure",
}


def run_examples(name, doc, names):
    test = doctest.DocTestParser().get_doctest(doc, names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    with warnings.catch_warnings():
        failed, attempted = runner.run(test, clear_globs=False)
    assert attempted and not failed
    return test.globs


def run_blocks(page):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S):
        exec(block, names)
    return names


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("examples")
    scaffold.init(made)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(made)
        yield made


@pytest.fixture(scope="module")
def setting(folder):
    return run_examples("analysis", analysis.__doc__, {})


def test_the_reference_has_every_public_name_and_all_that_were_released():
    assert set(analysis.__all__) <= set(ENTRIES)
    for owner, members in RELEASED.items():
        for member in members.split():
            assert f"{owner}.{member}" in ENTRIES or member in ENTRIES[owner].attributes


@pytest.mark.parametrize("name", ENTRIES)
def test_it_has_its_parameters_and_an_example(name):
    entry = ENTRIES[name]
    assert list(REFERENCE["parameters_in"](entry.doc)) == [p.name for p in entry.arguments or ()]
    code = "".join(example.source for example in doctest.DocTestParser().get_examples(entry.doc))
    assert code and (entry.arguments is None or name.split(".")[-1] in code)
    for attribute, doc in entry.attributes.items():
        assert doc and re.search(rf"\.{attribute}\b", code), attribute


@pytest.mark.parametrize("name", [name for name in ENTRIES if not name.startswith("OwnChapter")])
def test_its_example_runs(name, setting):
    run_examples(name, ENTRIES[name].doc, setting)


def test_the_examples_of_an_own_chapter_run(setting, folder, tmp_path, monkeypatch):
    """In a working folder such as the build lays out for a notebook."""
    keys = PLAIN | {"countries": {"Denmark": {"data": "denmark.csv"}}, "sexes": ["female", "male"]}
    (tmp_path / "study.yml").write_text(yaml.safe_dump(keys | {"ages": [60, 95]}))
    inputs = load_inputs(tmp_path / "study.yml", folder)
    run = CountryRun(inputs.countries[0], inputs.study)
    files = {f"inputs/countries/denmark/{f}": b for f, b in snapshot.freeze(run.country).items()}
    files["inputs/method.json"] = json.dumps(inputs.study.resolved()).encode()
    files["upstream/denmark-table/table.pickle"] = pickle.dumps(run.recommended.exported)
    fitted = pickle.dumps(run.models["lc-poisson"])
    files["upstream/denmark-lee-carter/models-lc-poisson.pickle"] = fitted
    for file, content in files.items():
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_bytes(content)
    shown = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("IPython.display.display", lambda data, **_: shown.extend(data.values()))
    doc = "\n\n".join(entry.doc for name, entry in ENTRIES.items() if name.startswith("OwnChapter"))
    run_examples("OwnChapter", doc, setting | {"name": "own-1", "countries": ["Denmark"]})
    for words in ("# Men against women", "**1.50**", "#tbl-own-1-rates", "#fig-own-1-men"):
        assert words in "".join(shown)


def test_the_page_on_python_runs(folder):
    names = run_blocks(DOCS / "python.md")
    assert list(names["tested"].scores.index) == ["lc-poisson", "cbd", "naive"]


def test_the_page_for_users_of_r_runs_and_is_right_about_m_and_q(folder):
    names = run_blocks(DOCS / "from-r.md")
    calls = re.findall(r"^\| `.* \| `(.*)` \|$", (DOCS / "from-r.md").read_text("utf-8"), re.M)
    assert len(calls) > 20
    assert all(eval(call, names) is not None for call in calls)
    cbd = analysis.model("cbd").fit(names["men"])
    m, q = cbd.rates.loc[72, 2011], 1 / (1 + np.exp(-cbd.parameters["kappa1"][2011]))
    assert 1 - np.exp(-m) == pytest.approx(q)
    oldest = cbd.rates.loc[89, 2011]
    assert oldest / (1 - np.exp(-oldest)) == pytest.approx(1.1, abs=0.02)


def test_the_forecasts_of_the_manual_s_own_model_pickle(setting, monkeypatch):
    code = re.findall(r"```python\n(.*?)```", (DOCS / "extending.md").read_text("utf-8"), re.S)[-1]
    assert "lambda" in code
    monkeypatch.setattr("analysis.models.base.REGISTRY", {})
    module = type(sys)("steady")
    monkeypatch.setitem(sys.modules, "steady", module)
    exec(code, vars(module))
    forecast = module.Steady().fit(setting["men"]).forecast(5, 7, seed=3)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(forecast)).paths, forecast.paths)


def test_importing_the_package_and_its_version_loads_no_numerical_library():
    code = "import sys, analysis; print(analysis.__version__, {'numpy', 'pandas'} & {*sys.modules})"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    project = tomllib.loads((resources.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert done.stdout.split() == [project["version"], "set()"]


def test_a_type_checker_is_shown_each_public_name_at_its_home():
    tree = ast.parse((resources.PACKAGE / "__init__.py").read_text("utf-8"))
    checking = next(node for node in tree.body if isinstance(node, ast.If))
    homes = {alias.name: node.module for node in checking.body for alias in node.names}
    assert homes == {name: getattr(analysis, name).__module__ for name in analysis.__all__}
    assert (resources.PACKAGE / "py.typed").exists()
