# mortbook build params/replications/wohlfart.yml --data HMD
# HMD/SWE and HMD/DNK hold Deaths_1x1.txt and Exposures_1x1.txt from the Human Mortality Database.
format: 1
title: Wohlfart 2006, replicated
subtitle: The best fitting period for kernel-smoothed Lee–Carter in Sweden and Denmark
countries:
  Sweden: {data: SWE}
  Denmark: {data: DNK}
years: [1835, 2004]
ages: [50, 105]  # Wider than the ages fitted, so that the kernel is two-sided at 65 and at 99.
shocks: {automatic: none}

models:
  - {name: lc-kernel, ages: [55, 99], window: {male: 15, female: 12}}
  - {name: lc-kernel, label: lc-kernel-35, ages: [55, 99], window: 35}
  - {name: lc-svd, ages: [55, 99], window: 35}
  - {name: lc-svd, label: lc-regression, ages: [55, 99], window: 35, forecast: {index: regression}}

backtest:
  fitting_length:
    model: lc-svd
    graduate: true
    ages: [65, 99]
    lengths: [2, 75]
    first_years: [1935, 1970]
    convention: wohlfart

recommendation:
  model: lc-kernel
  reason: The thesis forecasts from 12 years for women, and from 15 among others for men (section 9).

expected:
  - what: Observed cohort e65 in 1935
    country: Sweden
    result: length-observed
    year: 1935
    value: {male: 13.15, female: 13.81}
    tolerance: 0.02
    explanation: &smoothed >-
      As in the thesis, the observed cohorts follow the smoothed surface, m is taken for the
      probability of death, and life ends at 100. The data are a later release.
  - what: Observed cohort e65 in 1970
    country: Sweden
    result: length-observed
    year: 1970
    value: {male: 14.08, female: 17.96}
    tolerance: 0.02
    explanation: *smoothed
  - what: Mean absolute error of 35-year fits
    country: Sweden
    result: length-error
    length: 35
    value: {male: 0.20, female: 0.94}
    tolerance: 0.01
    explanation: &past >-
      Each fit is to rates smoothed over the years before its origin alone. Smoothing the later
      years too would let the outcome into the forecast, and flatter it.
  - what: Best length of the fitting period
    country: Sweden
    result: best-length
    value: {male: 72, female: 12}
    tolerance: 0
  - what: Mean absolute error at the best length
    country: Sweden
    result: length-error
    value: {male: 0.157, female: 0.718}
    tolerance: 0.01
    explanation: *past
  - what: Forecast cohort e65 for 2005
    country: Sweden
    result: length-forecast
    length: {male: 15, female: 12}
    value: {male: 18.27, female: 21.09}
    tolerance: 0.04
  - what: Observed cohort e65 in 1935
    country: Denmark
    result: length-observed
    year: 1935
    value: {male: 12.87, female: 13.38}
    tolerance: 0.02
    explanation: *smoothed
  - what: Observed cohort e65 in 1970
    country: Denmark
    result: length-observed
    year: 1970
    value: {male: 13.41, female: 17.46}
    tolerance: 0.02
    explanation: *smoothed
  - what: Mean absolute error of 35-year fits
    country: Denmark
    result: length-error
    length: 35
    value: {male: 0.36, female: 0.96}
    tolerance: 0.01
    explanation: *past
  - what: Best length of the fitting period
    country: Denmark
    result: best-length
    value: {male: 74, female: 9}
    tolerance: 0
    explanation: For Danish men, 74 and 75 years are all but tied.
  - what: Mean absolute error at the best length
    country: Denmark
    result: length-error
    value: {male: 0.326, female: 0.692}
    tolerance: 0.01
    explanation: *past
  - what: Forecast cohort e65 for 2005
    country: Denmark
    result: length-forecast
    length: {male: 15, female: 12}
    value: {male: 16.34, female: 19.25}
    tolerance: 0.04
