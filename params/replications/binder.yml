# mortbook build params/replications/binder.yml --data HMD
# HMD/CHE holds Deaths_1x1.txt and Population.txt from the Human Mortality Database.
format: 1
title: Binder 2014, replicated
subtitle: Mortality tables for Switzerland by different techniques, 1912–2010
countries:
  Switzerland: {data: CHE, exposure_type: initial}
years: [1912, 2010]
ages: [0, 95]
shocks: {automatic: none}
closure: {closing_age: 130, fit_ages: [75, 95], replace_above: 85, join: false}
valuation: {interest: 0.01, timing: arrears}
forecast: {volatility_window: 51}  # From 1960; models below that take 46 start in 1965.

# The thesis ends each model below the first age whose trend it finds to be negative.
models:
  - {name: nolfi, base: first, graduation: whittaker-raw}
  - {name: nolfi-generalised, ages: [0, 92], graduation: whittaker-raw}
  - {name: nolfi-generalised, label: nolfi-kernel, ages: [0, 92], graduation: kernel}
  - {name: nolfi-marginal, ages: [0, 92], graduation: whittaker-raw, scale: probability}
  - {name: nolfi-extrapolation, ages: [0, 91], graduation: whittaker-raw, scale: probability}
  - {name: nolfi-combined, ages: [0, 91], graduation: whittaker-raw}
  - name: nolfi-1
    ages: [0, 92]
    graduation: whittaker-raw
    forecast: {volatility_window: 46}
  - {name: nolfi-2, ages: [0, 92], graduation: whittaker-raw, estimator: least-squares}
  - {name: nolfi-2, label: nolfi-2-survival, ages: [0, 92], estimator: survival}
  - name: nolfi-3
    ages: [0, 92]
    graduation: whittaker-raw
    estimator: least-squares
    forecast: {drift_window: 91, volatility_window: 46}
  - {name: glm-linear, ages: [0, 95]}
  - {name: glm-quadratic, ages: [0, 95]}
  - {name: lc-poisson, ages: [0, 93]}
  - {name: lc-svd, ages: [0, 93]}
  - {name: lc-svd, label: lc-sums, ages: [0, 93], method: sums}
  - {name: lc-svd, label: lc-deaths, ages: [0, 93], match_deaths: true, nonnegative: true}
  - {name: lc-svd, label: lc-expected, ages: [0, 93], forecast: {central: expected}}
  - {name: lc-poisson, label: lc-logit, ages: [0, 93], link: logit}
  - {name: lc-groups, ages: [0, 93]}
  - {name: cbd, ages: [40, 95], forecast: {volatility_window: 46}}
  - {name: cbd, label: cbd-squares, ages: [40, 95], method: least-squares}
  - {name: rh, ages: [55, 89], window: 51}
  - {name: rh, label: rh-free, ages: [55, 89], window: 51, loading: free, cohort_trend: false}
  - {name: m6, ages: [55, 89], window: 51}  # Not in the thesis.

recommendation:
  model: nolfi-2
  reason: The thesis prefers it, for its residuals and its plausible forecasts (chapter 18).

expected:
  - what: Generalised Nolfi, e30 in 2010 (table 13.9)
    <<: &cohort
      result: life-expectancy
      curtate: true
      age: 65
      year: 2010
      explanation: &ages >-
        The thesis counts age as reached in the calendar year, and the Human Mortality Database as
        of the last birthday. The data are also a later release.
    model: nolfi-generalised
    age: 30
    value: {male: 51.4, female: 57.9}
    tolerance: 0.4
  - what: Generalised Nolfi, e65 in 2010 (table 13.9)
    <<: *cohort
    model: nolfi-generalised
    value: {male: 16.8, female: 21.5}
    tolerance: 0.2
  - what: Generalised Nolfi, e65 in 1912 (table 13.9)
    <<: *cohort
    model: nolfi-generalised
    year: 1912
    value: {male: 10.0, female: 11.2}
    tolerance: 0.2
  - what: Lee–Carter, e30 in 2010 (table 15.11)
    <<: *cohort
    model: lc-poisson
    age: 30
    value: {male: 54.7, female: 60.6}
    tolerance: 0.6
  - what: Lee–Carter, e65 in 2010 (table 15.11)
    <<: *cohort
    model: lc-poisson
    value: {male: 19.0, female: 23.3}
    tolerance: 0.5
  - what: Lee–Carter, annuity at 65 and 1% (table 18.9)
    result: annuity
    model: lc-poisson
    age: 65
    year: 2010
    value: {male: 16.9, female: 20.3}
    tolerance: 0.3
    explanation: *ages
  - what: Nolfi 2, e65 in 2010 (table 17.19)
    <<: *cohort
    model: nolfi-2
    value: {male: 18.7, female: 23.0}
    tolerance: 0.8
    explanation: &level >-
      The level is fitted to ratios to the base table. Graduating raw probabilities leaves that
      table near zero just after infancy, where small changes in the data move the ratios a lot.
  - what: Nolfi 2, q65 in 1998–2003 (table 18.11)
    <<: &probability
      result: probability
      model: nolfi-2
      year: [1998, 2003]
      tolerance: 7%
      explanation: *level
    age: 65
    value: {male: 0.0161, female: 0.0070}
  - what: Nolfi 2, q80 in 1998–2003 (table 18.11)
    <<: *probability
    age: 80
    value: {male: 0.0735, female: 0.0443}
  - what: Nolfi 2, q100 in 1998–2003 (table 18.11)
    <<: *probability
    age: 100
    value: {male: 0.3956, female: 0.3329}
  - what: Marginal model, e65 in 2010 (table 13.18)
    <<: *cohort
    model: nolfi-marginal
    value: {male: 16.1, female: 20.1}
  - what: Extrapolation model, e65 in 2010 (table 13.27)
    <<: *cohort
    model: nolfi-extrapolation
    value: {male: 20.3, female: 26.0}
    explanation: >-
      The cause of the difference for men is not known. Forecasts are very sensitive to the power
      c (the thesis’s section 3.6), and the thesis does not say how its search for c starts.
  - what: Quadratic GLM, e65 in 2010 (table 14.7)
    <<: *cohort
    model: glm-quadratic
    value: {male: 18.0, female: 23.1}
  - what: Cairns–Blake–Dowd, e65 in 2010 (table 16.8)
    <<: *cohort
    model: cbd
    value: {male: 18.7, female: 22.5}
  - what: Nolfi 1, e65 in 2010 (table 17.10)
    <<: *cohort
    model: nolfi-1
    value: {male: 18.8, female: 23.6}
    explanation: >-
      The drift of the trend factor rests on its value in 2010 alone, and is multiplied by more
      than a century. For women the thesis finds 0.0061 a year, well above the estimate here.
