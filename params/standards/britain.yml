# England and Wales from the Human Mortality Database (mortality.org), whose files are not shipped:
#   mortbook build params/standards/britain.yml --data FOLDER
# FOLDER holds GBRTENW/Deaths_1x1.txt and GBRTENW/Exposures_1x1.txt.
# The ages and years are those of CMI_2018. `apci` is CMI-style: it is not the CMI's software.
format: 1
title: England and Wales beside CMI_2018
countries:
  England and Wales: {data: GBRTENW}
years: [1978, 2018]
ages: [20, 100]
closure: {replace_above: 100}

models:
  - {name: apci, long_term_rate: 0.015, period_smoothing: 7}
  - {name: apci, label: apci-low, long_term_rate: 0.01}
  - rpec
  - lc-poisson
  - m8

expected:
  - what: CMI-style, against CMI_2018’s cohort life expectancy at 65 in 2019 (The Actuary, April 2019)
    <<: &cmi {result: life-expectancy, age: 65, year: 2019, value: {male: 19.8, female: 22.4}}
    model: apci
    tolerance: 0.2
    explanation: >-
      The press report gives neither the long-term rate nor the base table, and the CMI has its own
      data and exposure adjustments. Agreement makes our settings plausible; it does not verify them.
  - what: The ensemble, against the same figures of CMI_2018
    <<: *cmi
    model: ensemble
    explanation: CMI_2018 is another forecast, not an outcome, so the difference is not judged.
