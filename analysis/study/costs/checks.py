"""What would stop a study short of its costs, found without fitting a model."""

from __future__ import annotations

from collections.abc import Sequence

from analysis.core.errors import InputError
from analysis.core.validation import blaming
from analysis.study.costs.membership import check_in_use
from analysis.study.costs.results import ASSUMPTIONS, RECOMMENDED
from analysis.study.costs.scenarios import check_keys, scenario_of, within_scenario
from analysis.study.country import Country
from analysis.study.file import Study
from analysis.study.method import Method
from analysis.study.preflight import check_table


def check_costs(study: Study, countries: Sequence[Country]) -> None:
    for country in countries:
        check_in_use(country, study)
        _check_names(study, country)
    for name, changes in study.scenarios.items():
        with within_scenario(name):
            check_keys(changes, Study.model_fields)
            for country in countries:
                data, method = scenario_of(country, study, changes)
                method.check_models()
                keys = {key: getattr(method, key) for key in Method.model_fields}
                # So that a fault is placed at the scenario's key, and never at the country's own.
                own = study.countries[country.name].model_copy(update={"years": None, "ages": None})
                keys["countries"] = {country.name: own}
                check_table(study.model_copy(update=keys), data)


def _check_names(study: Study, country: Country) -> None:
    """Each is a `basis` of liabilities.csv."""
    taken = {RECOMMENDED}
    references = [("countries", country.name, "references", name) for name in country.references]
    for place in (*references, *(("scenarios", name) for name in study.scenarios)):
        name = " ".join(place[-1].split())
        if name in taken or name.startswith(tuple(f"{one}: " for one in ASSUMPTIONS)):
            with blaming(*place):
                raise InputError(
                    f"the name {name!r} is that of another basis of valuation",
                    remedy="Give each reference and scenario a name of its own",
                )
        taken.add(name)
