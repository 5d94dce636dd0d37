"""The order of the book."""

from string import ascii_uppercase

from analysis.book.edition.inputs import load_edition_inputs
from analysis.book.plan import plan
from tests.study.studies import named, write_plain

MODELS = ["lc-poisson", "cbd", "apc", "li-lee", "pspline", "glm-linear", "nolfi-1", "apci"]


def planned(folder, **keys):
    return plan(load_edition_inputs(write_plain(folder, **keys)))


def test_no_rejected_family_stands_before_the_end_of_the_report(tmp_path):
    countries = {name: {"data": "north.csv"} for name in "ABCDEFGH"}
    jobs = planned(tmp_path, countries=countries, models=MODELS, recommendation={})
    names = [job.name for job in jobs]
    assert names[1 : 5 + 1] == ["explorer", "a-data", "a-comparison", "a-table", "a-ensemble"]
    annex = [job for job in jobs[names.index("countries") + 1 :] if not job.appendix]
    assert len(annex) == 64 and all("family" in job.parameters for job in annex)
    assert [job.part for job in annex[::8]] == [f"Annex: models for {c}" for c in countries]
    # The audit trail and the references are added later.
    assert sum(job.appendix for job in jobs) + 2 <= len(ascii_uppercase)


def test_the_report_has_the_named_model_and_commentary_reaches_the_annex(tmp_path):
    (tmp_path / "note.md").write_text("Noted.")
    jobs = planned(
        tmp_path,
        models=["lc-poisson", "cbd"],
        recommendation=named("cbd"),
        country={"commentary": {"lee-carter": "note.md"}},
    )
    by_name = {job.name: job for job in jobs}
    assert by_name["north-cbd"].part == "North"
    assert by_name["north-ensemble"].part == "Annex: models for North"
    assert by_name["north-lee-carter"].files["commentary.md"] == b"Noted."
