# The method of the Dutch projection tables AG2020, AG2022 and AG2024 beside the ensemble, on data of
# the Human Mortality Database (mortality.org), whose files are not shipped:
#   mortbook build params/standards/netherlands.yml --data FOLDER
# FOLDER holds NLD/Deaths_1x1.txt, NLD/Exposures_1x1.txt and so on, and the table in use: the
# best estimate of AG2024 as AG2024_male.csv and AG2024_female.csv, with q by age and year.
format: 1
title: Dutch mortality beside the AG’s projections
countries:
  Netherlands:
    data: NLD
    references:
      AG2024:
        data: [{file: AG2024_male.csv, sex: male}, {file: AG2024_female.csv, sex: female}]
        in_use: true
    coherent_with: [Austria, Belgium, Denmark, Finland, France, Germany, Iceland, Ireland,
                    Luxembourg, Norway, Sweden, Switzerland, United Kingdom]
peers:
  Austria: {data: AUT}
  Belgium: {data: BEL}
  Denmark: {data: DNK}
  Finland: {data: FIN}
  France: {data: FRATNP}
  Germany: {data: DEUTNP, earlier: {data: DEUTW}, description: West Germany before 1990.}
  Iceland: {data: ISL}
  Ireland: {data: IRL}
  Luxembourg: {data: LUX}
  Norway: {data: NOR}
  Sweden: {data: SWE}
  Switzerland: {data: CHE}
  United Kingdom: {data: GBR_NP}
years: [1970, 2023]
ages: [0, 100]
models:
  - ensemble
  - {name: ag, label: ag2024, country_from: 1983, old_ages: parameters, eta: 0.75}
  - {name: ag, label: ag2022, country_from: 1983, country_to: 2021, old_ages: parameters}
  - {name: ag, label: ag2020, country_from: 1983, country_to: 2019, group_to: 2018}
  - lc-poisson
  - cbd
bootstrap: {models: []}
# Each `ag` closes its own rates from age 91, and this continues them from 101.
closure: {method: kannisto, fit_ages: [91, 100], replace_above: 100, closing_age: 121}
expected:
  - what: Drift θ of the European index, AG2022 (Koninklijk Actuarieel Genootschap, workbook)
    result: exhibit
    exhibit: tbl-netherlands-standards-coefficients
    column: estimate
    where: {model: ag2022, term: "series, θ"}
    value: {male: -1.9868, female: -1.8865}
  - what: European index K in 1970, AG2022 (workbook)
    result: exhibit
    exhibit: fig-netherlands-standards-parameters
    column: estimate
    where: {model: ag2022, parameter: K, at: 1970}
    value: {male: 44.505, female: 47.343}
    tolerance: 0.4
  - what: European index K in 2019, AG2022 (workbook)
    result: exhibit
    exhibit: fig-netherlands-standards-parameters
    column: estimate
    where: {model: ag2022, parameter: K, at: 2019}
    value: {male: -52.847, female: -45.094}
    tolerance: 0.4
  - what: Cohort life expectancy at 65 in 2020, AG2020 (Koninklijk Actuarieel Genootschap)
    result: life-expectancy
    model: ag2020
    age: 65
    year: 2020
    value: {male: 19.90, female: 22.76}
    explanation: The AG’s data are not these, and its formula for life expectancy gives 0.01 more.
  - what: Cohort life expectancy at 65 in 2022, AG2022 (Koninklijk Actuarieel Genootschap)
    result: life-expectancy
    model: ag2022
    age: 65
    year: 2022
    value: {male: 20.22, female: 23.14}
    explanation: The COVID term is fitted here to annual deaths, by a method of mortbook’s own.
  - what: Cohort life expectancy at 65 in 2024, AG2024 (Koninklijk Actuarieel Genootschap)
    result: life-expectancy
    model: ag2024
    age: 65
    year: 2024
    value: {male: 20.42, female: 23.29}
    explanation: AG2024’s settings are known here from secondary sources only.
  - what: The ensemble against AG2024’s cohort life expectancy at 65 in 2024
    result: life-expectancy
    model: ensemble
    age: 65
    year: 2024
    value: {male: 20.42, female: 23.29}
    explanation: These are two forecasts by different methods, and neither is an outcome.
