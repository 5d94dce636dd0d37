# The United States from the Human Mortality Database (mortality.org), whose files are not shipped:
#   mortbook build params/standards/usa.yml --data FOLDER
# FOLDER holds USA/Deaths_1x1.txt and USA/Exposures_1x1.txt.
# The ages and years are those of Scale MP-2021, which rests on the Social Security Administration's data.
format: 1
title: The United States beside Scale MP-2021
countries:
  United States: {data: USA}
years: [1950, 2019]
ages: [15, 97]

models:
  - {name: rpec, scale: MP-2021}
  - {name: rpec, label: rpec-2014, scale: MP-2014}
  - {name: apci, window: 41}
  - lc-poisson
  - lee-miller
  - bms
  - product-ratio

expected:
  - what: Improvement rate at 65 in 2017 (Society of Actuaries, Scale MP-2021)
    <<: &scale
      result: exhibit
      exhibit: fig-united-states-standards-parameters-1
      column: estimate
      explanation: >-
        The method is the same, but Scale MP graduates the Social Security Administration’s rates,
        which from age 65 come from Medicare records. The difference is therefore not judged.
    where: {model: rpec, parameter: initial rate, at: 65}
    value: {male: -0.004, female: 0.0015}
  - what: Improvement rate at 75 in 2017 (Society of Actuaries, Scale MP-2021)
    <<: *scale
    where: {model: rpec, parameter: initial rate, at: 75}
    value: {male: 0.0087, female: 0.0102}
  - what: Improvement rate at 85 in 2017 (Society of Actuaries, Scale MP-2021)
    <<: *scale
    where: {model: rpec, parameter: initial rate, at: 85}
    value: {male: 0.0047, female: 0.0031}
  - what: Scale MP’s method, against cohort life expectancy at 65 in 2025 (Social Security Trustees Report 2025)
    <<: &ssa
      result: life-expectancy
      age: 65
      year: 2025
      value: {male: 19.24, female: 21.83}
      explanation: >-
        The Trustees’ figure is another forecast, from other data that reach 2022 and so include the
        pandemic. The difference is not judged.
    model: rpec
  - what: The ensemble, against the same figures of the Trustees Report
    <<: *ssa
    model: ensemble
