# The study that `make book` builds. Every key is described in docs/study.md.
format: 1
title: Danish mortality
countries:
  Denmark:
    data: denmark.csv
    description: From Statistics Denmark, as published in the R package Epi by Carstensen and others.
    portfolios:
      People with diabetes:
        data: denmark-diabetes.csv
        description: >-
          Danes with diabetes, from national registers by way of the R package Epi. They only stand
          in for a portfolio: the data are not validated, and say nothing reliable about diabetes.
years: [1974, latest]
ages: [0, 95]  # The exposures above 95 are unreliable.
