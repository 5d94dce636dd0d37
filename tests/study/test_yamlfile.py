import pytest

from analysis.core.errors import InputError
from analysis.core.settings import Settings
from analysis.data.source import Source
from analysis.study.yamlfile import load_settings
from tests.data.samples import write


class Study(Settings):
    title: str = ""
    countries: dict[str, Source]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_words_that_yaml_1_1_misreads(tmp_path, encoding):
    content = (
        "title: Døde\r\ncountries:\r\n  NO: {data: a, per: 1e3, filter: {geo: NO, region: 010}}\r\n"
    )
    study = load_settings(write(tmp_path / "s.yml", content, encoding=encoding), Study)
    assert study.title == "Døde"
    assert study.countries["NO"] == Source(
        data="a", per=1000, filter={"geo": "NO", "region": "010"}
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "countries:\n  A:\n    dat: x\n",
            "line 3, `countries.A.dat`: unknown key. Did you mean `data`",
        ),
        ("countries:\n  A:\n    data: [a, {file: b, hold: x}]\n", r"data\[1\].hold.*`holds`"),
        ("countries:\n  A: {data: a, dash: zer}\n", "line 2.*Did you mean `zero`"),
        ("countries:\n  A: {data: a, year: [2016, 2012]}\n", "backwards"),
        ("title: a\n", "`countries`: this key is required"),
        (
            "title: a\ncountries: {}\ntitle: b\n",
            "line 3: `title` is given twice, here and on line 1",
        ),
        ("countries:\n\tA: {data: a}\n", "line 2.*not tabs"),
        ("title: a\ncountries: {A: {data: a}\n", "line 2: this is not valid YAML"),
        ("title: !!python/object/apply:os.getcwd []\n", "line 1: this is not valid YAML"),
        ("title: a\x07\n", "control character"),
        ("- a\n", "keys and values are needed"),
        ("# nothing\n", "empty"),
        ("a: &a [*a]\n", "aliases"),
        ("[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load_settings(write(tmp_path / "s.yml", content), Study)


def test_another_code_page_is_not_read_as_western(tmp_path):
    path = write(tmp_path / "s.yml", "countries: {}\ntitle: Таблица\n", encoding="cp1251")
    with pytest.raises(InputError, match=r"line 2.*Save it as UTF-8"):
        load_settings(path, Study)
