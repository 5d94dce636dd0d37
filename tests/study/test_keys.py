"""Every key of a study has a test of its effect: mark yours with `covers`."""

from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from analysis.data.source import File, Layout, Source
from analysis.study.file import Study

HERE = Path(__file__).parent
# Keys about reading files or about the book alone, by the test that covers them. The keys of a
# file are the same for countries, portfolios and references, and are listed once.
ELSEWHERE = {
    "test_named_columns_codes_and_filters": "file.columns file.filter file.sex_codes",
    "test_labels_are_mapped_and_rows_left_out": "file.labels file.exclude",
    "test_the_remedy_for_groups_works": "file.ungroup",
    "test_financial_years": "file.financial_year",
    "test_a_table_by_year_of_birth": "file.years_are",
    "test_options_for_one_file": "file.file file.holds file.sex",
    "test_a_sheet_for_each_sex_and_measure": "file.sheet",
    "test_austria_needs_its_year": "file.year",
    "test_values_above_one_need_their_base": "file.per",
    "test_the_named_key_settles_it": "file.decimal file.dash file.encoding file.population_at",
    "test_hmd_folder_and_its_population": "file.exposure_type",
    "test_another_locale_with_named_columns_codes_and_a_filter": "countries.members.columns "
    "countries.members.sex_codes countries.members.filter countries.members.encoding "
    "countries.members.decimal countries.members.date_order",
    "test_a_sheet_of_a_workbook_and_years_of_birth": "countries.members.sheet "
    "countries.members.sex",
    "test_select_and_ultimate": "countries.references.issue_age",
    "test_mapped_columns_codes_and_a_filter": "records.columns records.status_codes",
    "test_an_open_order_of_day_and_month_is_never_guessed": "records.date_order",
    "test_what_two_digits_leave_open": "records.two_digit_years",
    "test_day_numbers": "records.day_numbers",
    "test_a_study_names_its_own_stand_ins": "records.stand_ins",
    "test_an_age_at_entry_in_place_of_a_birth": "records.age_basis",
    "test_a_pension_that_ends_with_the_month_before_death": "records.grace_days",
    "test_amounts_in_another_locale": "records.weight",
    "test_confidential_data_stay_out_even_as_another_country_s_peer": "countries.confidential",
    "test_a_study_adds_commentary_chapters_and_a_model": "commentary chapters countries.commentary",
    "test_users_text_stays_text_everywhere": "countries.portfolios.description",
    "test_a_new_years_book_says_what_changed_and_its_steps_add_up": "previous",
    "test_results_are_those_of_the_model": "expected.result expected.model expected.age "
    "expected.year expected.basis expected.quantile",
    "test_the_paper_and_the_book_name_the_table_and_who_prepared_it": "author date status",
    "test_verdicts": "expected.value expected.tolerance",
    "test_any_number_of_an_exhibit": "expected.exhibit expected.column expected.where",
    "test_a_studys_words_stay_text": "expected.what expected.explanation",
}


def classes_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [found for argument in get_args(annotation) for found in classes_in(argument)]


def keys_of(settings, prefix=""):
    for name, field in settings.model_fields.items():
        inner = classes_in(field.annotation)
        of_files = settings is File or (
            issubclass(settings, Layout) and name in Source.model_fields and name != "data"
        )
        if of_files:
            yield f"file.{name}"
        elif not inner or name == "data" or prefix == "models.":
            yield prefix + name
        if prefix != "models.":
            for one in inner:
                yield from keys_of(one, "records." if name == "records" else f"{prefix}{name}.")


def test_every_study_key_has_a_test():
    modules = [import_module(f"tests.study.{path.stem}") for path in HERE.glob("test_*.py")]
    tests = [test for m in modules for name, test in vars(m).items() if name.startswith("test_")]
    covered = {key for test in tests for key in getattr(test, "study_keys", ())}
    assert covered | set(" ".join(ELSEWHERE.values()).split()) == set(keys_of(Study))


@pytest.fixture(scope="module")
def sources():
    return [path.read_text("utf-8") for path in HERE.parent.rglob("test_*.py")]


@pytest.mark.parametrize("test", ELSEWHERE)
def test_the_tests_elsewhere_exist_and_use_their_keys(sources, test):
    (source,) = [text for text in sources if f"def {test}(" in text]
    assert [key for key in ELSEWHERE[test].split() if key.rpartition(".")[2] not in source] == []
