# The study that `make book` builds. Every key is described in docs/study.md.
format: 1
title: Danish mortality
countries:
  Denmark:
    data: denmark.csv
    portfolios:
      People with diabetes:
        data: denmark-diabetes.csv
        description: >-
          All Danes with diabetes, from national registers. This is no insurer's or pension fund's
          portfolio: it stands in for one, to show the method on real deaths.
years: [1974, latest]
ages: [0, 95]  # The exposures above 95 are unreliable.
