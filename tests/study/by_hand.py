"""Textbook formulas in plain loops, which share no code with the package."""

from itertools import count

import numpy as np


def cohort(qx, age, year):
    """The probabilities that a life meets, from a frame age × year, to the final 1."""
    last = qx.columns[-1]
    return np.array([qx.at[x, min(year + x - age, last)] for x in range(age, qx.index[-1] + 1)])


def period(qx, age, year):
    return qx.loc[age:, year].to_numpy()


def survivors(q):
    return np.cumprod([1, *(1 - q[:-1])])


def expectancy(q):
    """Complete, under a constant force within each year."""
    return float(np.sum(survivors(q)[:-1] * q[:-1] / -np.log(1 - q[:-1])))


def annuity(q, interest=0.02, timing="advance", payments=1, deferral=0, term=None):
    alive, total = survivors(q), 0.0
    for number in count():
        time = deferral + (number + (1 if timing == "arrears" else 0)) / payments
        whole = int(time)
        if whole >= len(q) or (term and number >= term * payments):
            return total
        rate = interest(time) if callable(interest) else interest
        total += alive[whole] * (1 - q[whole]) ** (time - whole) / (1 + rate) ** time / payments


def lee_carter(fit, kappa):
    """m at each age for one value of the period index."""
    return np.exp(fit.parameters["alpha"] + fit.parameters["beta"] * kappa)


def unisex(women, men, share, age, first_year):
    """Deaths over lives in each generation of a group with this share of men at ``age``."""
    mixed = women.copy()
    f, m, ages = women.to_numpy(), men.to_numpy(), women.index
    for column, year in enumerate(women.columns):
        for row, x in enumerate(ages[:-1]):
            back = np.arange(1, x - age + 1)
            cells = row - back, np.maximum(year - back - first_year, 0)
            female, male = (1 - share) * np.prod(1 - f[cells]), share * np.prod(1 - m[cells])
            deaths = female * f[row, column] + male * m[row, column]
            mixed.iat[row, column] = deaths / (female + male)
    return mixed
