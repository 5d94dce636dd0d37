"""The order of the book."""

from string import ascii_uppercase

from analysis.book.chapter import Chapter
from analysis.book.edition.inputs import load_edition_inputs
from analysis.book.plan import plan
from analysis.book.run.bundle import write_file
from analysis.book.run.schedule import job_digest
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
    assert len(annex) == 72 and all({"family", "families"} & set(j.parameters) for j in annex)
    assert [job.part for job in annex[::9]] == [f"Annex: models for {c}" for c in countries]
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


def test_the_annuity_s_terms_reach_no_chapter_of_data_fits_or_methods(tmp_path):
    def digests(**valuation):
        jobs = planned(tmp_path, models=["lc-poisson", "cbd"], valuation=valuation)
        return {(job.name, job_digest(job)) for job in jobs if job.kind == "notebook"}

    before = digests()
    same = {name for name, _ in before & digests(interest=0.03, payments=12)}
    assert same == {"north-data", "north-lee-carter", "north-cbd", "methods"}
    assert not before & digests(age=70)


def test_a_chapter_cannot_read_a_term_that_it_was_not_given(tmp_path, monkeypatch):
    jobs = planned(tmp_path, valuation={"age": 70, "interest": 0.03})
    for name, content in next(job for job in jobs if job.name == "north-data").files.items():
        write_file(tmp_path / "inputs", name, content)
    monkeypatch.chdir(tmp_path)
    valuation = Chapter("north-data").method.valuation
    assert valuation.age == 70 and not hasattr(valuation, "interest")
