# mortbook build params/replications/kan.yml --data HMD
# HMD/NLD holds Deaths_1x1.txt, Exposures_1x1.txt and mltper_1x1.txt from the Human Mortality Database.
# The thesis's portfolio is confidential; the default study shows its method on other data.
format: 1
title: Kan 2012, replicated
subtitle: Poisson and Poisson–gamma Lee–Carter for the Netherlands, 1950–2009
countries:
  Netherlands:
    data: NLD
    references:  # In place of the actuarial association's table of section 5.7.
      HMD life table for men: {data: NLD/mltper_1x1.txt}
years: [1950, 2009]
ages: [0, 99]
shocks: {automatic: none}
forecast: {index: arima, order: [0, 1, 3]}
bootstrap: {models: [lc-poisson, lc-negbin-age], replicates: 100, kinds: [semiparametric, residual]}
backtest: {origins: [1999], level: 0.95}

models:
  - {name: lc-poisson, jump_off: pinned}
  - {name: lc-negbin, jump_off: pinned}
  - {name: lc-negbin-age, jump_off: pinned}

recommendation:
  model: lc-negbin-age
  reason: In the thesis it has the highest likelihood, and allows for overdispersion (section 5.3).

expected:
  - what: Log-likelihood, Poisson (table 5.1)
    <<: &likelihood
      result: loglik
      tolerance: 0.7%
      explanation: &release The data are a later release than the thesis used.
    model: lc-poisson
    value: {male: -36967, female: -25696}
  - what: Log-likelihood, one dispersion (table 5.1)
    <<: *likelihood
    model: lc-negbin
    value: {male: -29134, female: -25507}
  - what: Log-likelihood, dispersion by age (table 5.1)
    <<: *likelihood
    model: lc-negbin-age
    value: {male: -28228, female: -25234}
  - what: Overdispersion T1 (table 5.2)
    <<: &men {model: lc-poisson, tolerance: 2%, explanation: *release}
    result: t1
    value: {male: 287.40}
  - {what: Overdispersion T2 (table 5.2), <<: *men, result: t2, value: {male: 9.54}}
  - {what: Overdispersion T3 (table 5.2), <<: *men, result: t3, value: {male: 20.22}}
  - what: Overdispersion T1 (table 5.2)
    <<: &women
      model: lc-poisson
      tolerance: significant
      explanation: >-
        Women’s deaths are only slightly overdispersed, so revisions of the data move these
        statistics by a larger share. The conclusion is the same.
    result: t1
    value: {female: 21.85}
  - {what: Overdispersion T2 (table 5.2), <<: *women, result: t2, value: {female: 9.97}}
  - {what: Overdispersion T3 (table 5.2), <<: *women, result: t3, value: {female: 12.56}}
  - what: Drift of the ARIMA(0,1,3) index (section 5.4)
    result: drift
    model: lc-poisson
    value: {male: -1.3997, female: -1.7017}
    tolerance: 0.1
    explanation: *release
