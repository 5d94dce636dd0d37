# The study that `make book` builds. Every key is described in docs/study.md.
format: 1
title: Danish mortality
# For the decision paper, optionally: author, date and status.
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
    references:
      Danish rates of 2003–07:
        # No official table: the observed rates of those years, with no improvement.
        data: denmark-period-table.csv
        in_use: true  # Mark the table that you use now, and the book gives the change from it.
    # Your members: sex, age (or birth) and pension; optionally count, starts, increase,
    # spouse_share and spouse_age. Without this key, standard model points are valued.
    members:
      data: simulated-members.csv
      name: the simulated members
      description: A simulated fund, with pensions in Danish kroner. No such people exist.
years: [1974, latest]
ages: [0, 95]  # The exposures above 95 are unreliable.
# The committee's own scenarios: each is this study with some keys changed.
scenarios:
  Slower improvement: {models: [{name: ensemble, long_run: 0.01}]}
