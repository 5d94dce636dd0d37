"""A study's `expected` values, computed without notebooks."""

from functools import cache

from analysis.book.expected_values import Stored, compare
from analysis.study.comparison import search_lengths
from analysis.study.expected import check_expected
from analysis.study.models import run_model


def compared(inputs, entries=None, **changes):
    """Only the models that the entries name are fitted. ``changes`` replace keys of the study."""
    study = inputs.study.model_copy(update=changes)
    entries = study.expected if entries is None else entries
    check_expected(entries, study, inputs.countries)

    def stored(country):
        @cache
        def model(label):
            return run_model(study.entries()[label], country, study)

        @cache
        def load(kind, key):
            return search_lengths(country, study) if key == "fitting_length" else None

        return Stored(country, study, model, load)

    return compare(entries, [stored(country) for country in inputs.countries])
