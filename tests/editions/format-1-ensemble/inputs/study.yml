format: 1
title: Simulated mortality with a pandemic
subtitle: null
expected: []
countries:
  Simulated:
    data: countries/simulated/data.csv
    years:
    - 1999
    - 2023
    ages:
    - 70
    - 94
    description: ''
    coherent_with: []
    confidential: false
    portfolios: {}
    references: {}
    commentary: {}
years: null
ages: null
sexes: null
plugins: []
models:
- name: ensemble
seed: 1
paths: 100
horizon: 1
forecast: {}
bootstrap:
  models: null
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
  origins: 1
  window: null
  paths: 50
  level: 0.9
  fitting_length: null
recommendation:
  rule: ensemble
  model: null
  reason: null
closure:
  method: denuit-goderniaux
  closing_age: 105
  fit_ages:
  - 75
  - 95
  replace_above: 95
  join: true
valuation:
  age: 88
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
