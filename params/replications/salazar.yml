# mortbook build params/replications/salazar.yml --data HMD
# HMD/NLD holds Deaths_1x1.txt and Exposures_1x1.txt from the Human Mortality Database.
# The thesis's portfolio is confidential; the default study shows its method on other data.
format: 1
title: Salazar 2020, replicated
subtitle: Lee–Carter, Cairns–Blake–Dowd, P-splines and their means for the Netherlands, 1957–2016
countries:
  Netherlands: {data: NLD}
years: [1957, 2016]
ages: [40, 89]
sexes: [total]
shocks: {automatic: none}
backtest: {origins: [2006]}
bootstrap: {replicates: 1000}

models:
  - lc-poisson
  - {name: cbd, ages: [40, 89], link: log}
  - {name: pspline, knots: [6, 13]}
  - {name: pspline, label: pspline-level, knots: [6, 13], penalty_order: 1}
  - {name: pspline, label: pspline-parabola, knots: [6, 13], penalty_order: 3}

recommendation:
  model: lc-poisson
  reason: The thesis takes it as the base of its portfolio’s table (section 5.1.4).

expected:
  - what: Lee–Carter, R² in sample (table 5.1)
    result: r2
    model: lc-poisson
    value: 0.99897
    tolerance: 0.0003
    explanation: &basis >-
      The thesis fits Lee–Carter and Cairns–Blake–Dowd against the population of 1 January, and
      P-splines against the exposure. Here all three use the exposure, which fits a little better.
  - what: Lee–Carter, RSS in sample (table 5.2)
    result: rss
    model: lc-poisson
    value: 6.09
    tolerance: 15%
    explanation: *basis
  - what: Lee–Carter, RSS of the forecast (table 5.2)
    result: forecast-rss
    model: lc-poisson
    value: 4.65
    tolerance: 25%
    explanation: *basis
  - what: Cairns–Blake–Dowd, RSS in sample (table 5.2)
    result: rss
    model: cbd
    value: 18.80
    explanation: &cbd >-
      Not reproduced. The thesis’s equation 4.7 fits these data much better than its table says,
      and the basis of exposure explains only a small part of the gap. The cause is not known.
  - what: Cairns–Blake–Dowd, RSS of the forecast (table 5.2)
    result: forecast-rss
    model: cbd
    value: 6.25
    explanation: *cbd
  - what: P-splines, RSS in sample (table 5.2)
    result: rss
    model: pspline
    value: 9.42
    explanation: >-
      Not reproduced. The published value is close to the sum of the errors of a fit to 1957–2006
      and of its forecast, so it may include the ten years that were held out.
  - what: P-splines, RSS of the forecast (table 5.2)
    result: forecast-rss
    model: pspline
    value: 7.53
  - what: Mean of Lee–Carter and P-splines, RSS of the forecast (table 5.2)
    result: forecast-rss
    model: [lc-poisson, pspline]
    value: 4.27
    explanation: >-
      The thesis averages Lee–Carter rates on the population of 1 January with P-spline rates on
      the exposure. Here both are on one basis, and their errors, of opposite signs, mostly cancel.
      The mean is the best forecast in both.
