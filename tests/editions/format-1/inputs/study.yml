format: 1
title: Simulated mortality
subtitle: null
expected: []
countries:
  Simulated:
    data: countries/simulated/data.csv
    years:
    - 1995
    - 2014
    ages:
    - 75
    - 94
    coherent_with: []
    confidential: false
    portfolios: {}
    references: {}
    commentary: {}
years: null
ages: null
sexes:
- male
plugins: []
models:
- name: lc-poisson
seed: 1
paths: 100
horizon: 30
forecast: {}
bootstrap:
  models: []
  replicates: 200
  kinds:
  - semiparametric
shocks:
  automatic: pandemic
  exclude: []
  weights: {}
  fade: null
breaks:
  start_after: false
  test_year: null
backtest:
  horizon: 10
  origins: 4
  window: null
  paths: 200
  level: 0.9
  fitting_length: null
recommendation:
  rule: named
  model: lc-poisson
  reason: It made the data
closure:
  method: denuit-goderniaux
  closing_age: 110
  fit_ages:
  - 75
  - 95
  replace_above: 95
  join: true
valuation:
  age: 85
  year: null
  interest: 0.02
  timing: advance
  payments: 1
  deferral: 0
  term: null
  retirement_ages: {}
  male_share: 0.5
  lives: 10000
  cover_ages: null
  confidence: 0.99
chapters: []
commentary: null
