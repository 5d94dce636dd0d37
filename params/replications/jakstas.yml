# mortbook build params/replications/jakstas.yml --data HMD
# HMD/LTU, LVA and EST hold Deaths_1x1.txt and Exposures_1x1.txt from the Human Mortality Database.
format: 1
title: Jakstas 2014, replicated
subtitle: Longevity risk in the Baltic states, 1980–2011
countries:
  Lithuania: {data: LTU, coherent_with: [Latvia, Estonia]}
  Latvia: {data: LVA, coherent_with: [Lithuania, Estonia]}
  Estonia: {data: EST, coherent_with: [Lithuania, Latvia]}
years: [1980, 2011]
ages: [0, 100]
shocks: {automatic: none}
breaks: {test_year: 1992}
bootstrap: {models: [lc-poisson], replicates: 300, kinds: [semiparametric, residual]}
valuation:
  interest: 0.02
  payments: 12
  retirement_ages:  # Lithuania’s schedule (table 10.2).
    male: {2014: 63, 2017: 63.5, 2020: 64, 2023: 64.5, 2026: 65}
    female: {2014: 61, 2017: 62, 2020: 63, 2023: 64, 2026: 65}

# The break is sought on all ages and years; forecasts rest on pensioners since 1992.
models:
  - {name: lc-poisson, label: lc-whole}
  - {name: lc-poisson, ages: [60, 95], window: 20}
  - {name: lc-poisson, label: lc-observed, ages: [60, 95], window: 20, jump_off: observed}
  - {name: lc-svd, ages: [60, 95], window: 20}
  - {name: lc-smooth, ages: [60, 95], window: 20}
  - {name: cbd, ages: [60, 95], window: 20, method: poisson}
  - {name: li-lee, ages: [60, 95], window: 20}  # Not in the thesis: the three states together.

recommendation:
  model: lc-poisson
  reason: The thesis values its annuities with it (section 10.2).

expected:
  - what: Drift of κ, 1992–2011 (table 8.3)
    country: Lithuania
    result: drift
    model: lc-poisson
    value: {male: -0.132, female: -0.387}
    tolerance: 0.06
    explanation: &release The data are a later release than the thesis used.
  - what: Chow F after 1992 (table 4.1)
    country: Lithuania
    result: chow
    model: lc-whole
    year: 1992
    value: {male: 10.89}
    tolerance: 15%
    explanation: *release
  - what: Chow F after 1992 (table 4.1)
    country: Lithuania
    result: chow
    model: lc-whole
    year: 1992
    value: {female: 24.78}
    tolerance: significant
    explanation: &women >-
      The statistics for women are some 80% above those published, in all three countries, and the
      cause is not known. The conclusion is the same.
  - what: Break year (section 4.4)
    country: Lithuania
    result: break-year
    model: lc-whole
    value: {male: 1992, female: 1992}
    tolerance: 3
    explanation: &year >-
      The thesis takes 1992 for all six populations. Here each has the single break that fits its
      own index best.
  - what: Drift of κ, 1992–2011 (table 8.3)
    country: Latvia
    result: drift
    model: lc-poisson
    value: {male: -0.363, female: -0.558}
    tolerance: 0.06
    explanation: *release
  - what: Chow F after 1992 (table 4.1)
    country: Latvia
    result: chow
    model: lc-whole
    year: 1992
    value: {male: 33.67}
    tolerance: 15%
    explanation: *release
  - what: Chow F after 1992 (table 4.1)
    country: Latvia
    result: chow
    model: lc-whole
    year: 1992
    value: {female: 27.19}
    tolerance: significant
    explanation: *women
  - what: Break year (section 4.4)
    country: Latvia
    result: break-year
    model: lc-whole
    value: {male: 1992, female: 1992}
    tolerance: 3
    explanation: *year
  - what: Drift of κ, 1992–2011 (table 8.3)
    country: Estonia
    result: drift
    model: lc-poisson
    value: {male: -0.694, female: -0.944}
    tolerance: 0.06
    explanation: *release
  - what: Chow F after 1992 (table 4.1)
    country: Estonia
    result: chow
    model: lc-whole
    year: 1992
    value: {male: 53.67}
    tolerance: 15%
    explanation: *release
  - what: Chow F after 1992 (table 4.1)
    country: Estonia
    result: chow
    model: lc-whole
    year: 1992
    value: {female: 80.77}
    tolerance: significant
    explanation: *women
  - what: Break year (section 4.4)
    country: Estonia
    result: break-year
    model: lc-whole
    value: {male: 1992, female: 1992}
    tolerance: 3
    explanation: *year
  - what: Period e65 in 2012 (section 9.1)
    <<: &expectancy
      country: Lithuania
      result: life-expectancy
      model: lc-poisson
      basis: period
      age: 65
      year: 2012
    value: {male: 13.92}
  - {what: Its 2.5% quantile, <<: *expectancy, quantile: 0.025, value: {male: 13.32}}
  - {what: Its 97.5% quantile, <<: *expectancy, quantile: 0.975, value: {male: 14.52}}
