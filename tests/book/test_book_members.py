"""A whole edition of a study with members holds none of them, and can be recomputed."""

import zipfile

from analysis.book.edition.verify import verify
from tests.book.test_book import build
from tests.study.studies import write_plain
from tests.study.test_keys_costs import BOTH, MEMBERS, marked


def test_a_small_fund_stays_out_and_the_rest_is_confirmed(tmp_path):
    marks, edition, lines = marked(tmp_path, 6), tmp_path / "edition", []
    build(write_plain(tmp_path, country=MEMBERS, sexes=BOTH), edition, "--to", "html")
    for path in filter(lambda path: path.is_file(), edition.rglob("*")):
        contents = [path.read_bytes()]
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                contents += map(archive.read, archive.namelist())
        assert not any(mark in content for content in contents for mark in marks), path
    assert verify(edition, lines.append, recomputing=True), lines
    assert "does not hold the members: the book’s text, tables/liabilities.csv" in lines[-2]
