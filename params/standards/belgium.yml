# The method of the Belgian projection IA|BE 2020 beside the ensemble, on data of the Human
# Mortality Database (mortality.org), whose files are not shipped:
#   mortbook build params/standards/belgium.yml --data FOLDER
# FOLDER holds BEL/Deaths_1x1.txt, BEL/Exposures_1x1.txt and so on.
format: 1
title: Belgian mortality beside the IA|BE 2020 projection
countries:
  Belgium:
    data: BEL
    coherent_with: [Austria, Denmark, Finland, France, Germany, Iceland, Ireland, Luxembourg,
                    Netherlands, Norway, Sweden, Switzerland, United Kingdom]
peers:
  Austria: {data: AUT}
  Denmark: {data: DNK}
  Finland: {data: FIN}
  France: {data: FRATNP}
  Germany: {data: DEUTNP, earlier: {data: DEUTW}, description: West Germany before 1990.}
  Iceland: {data: ISL}
  Ireland: {data: IRL}
  Luxembourg: {data: LUX}
  Netherlands: {data: NLD}
  Norway: {data: NOR}
  Sweden: {data: SWE}
  Switzerland: {data: CHE}
  United Kingdom: {data: GBR_NP}
years: [1988, 2019]
ages: [0, 90]
models:
  - ensemble
  - {name: ag, group_to: 2018, scale: squares}
  - li-lee
  - lc-poisson
  - cbd
bootstrap: {models: []}
# The standard's own closure, for every model.
closure: {method: kannisto, fit_ages: [80, 90], replace_above: 90, join: false, closing_age: 121}
expected:
  - what: Drift θ of the European index (IA|BE 2020 report)
    result: drift
    model: ag
    value: {male: -0.2285, female: -0.1882}
    tolerance: 0.002
  - what: AR(1) coefficient a of the deviation (IA|BE 2020 report)
    result: exhibit
    exhibit: tbl-belgium-standards-coefficients
    column: estimate
    where: {model: ag, term: "series, a"}
    value: {male: 0.9682, female: 0.9226}
    tolerance: 0.015
  - what: Cohort life expectancy at 65 in 2020 (IA|BE 2020 report)
    result: life-expectancy
    model: ag
    age: 65
    year: 2020
    value: {male: 20.38, female: 23.14}
    tolerance: 0.15
  - what: Cohort life expectancy at 65 in 2040 (IA|BE 2020 report)
    result: life-expectancy
    model: ag
    age: 65
    year: 2040
    value: {male: 22.94, female: 25.09}
    tolerance: 0.15
  - what: The ensemble against IA|BE 2020’s cohort life expectancy at 65 in 2020
    result: life-expectancy
    model: ensemble
    age: 65
    year: 2020
    value: {male: 20.38, female: 23.14}
    explanation: These are two forecasts by different methods, and neither is an outcome.
