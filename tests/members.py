"""Simulated members, and their pensions valued one payment at a time."""

import itertools
import math

import numpy as np
import pandas as pd


def persons(count, seed=0, youngest=25):
    rng = np.random.default_rng(seed)
    age = rng.triangular(youngest, 66, 100, count).round(3)
    married = rng.random(count) < 0.6
    spouse = (age + rng.normal(0, 4, count)).clip(youngest).round(2)
    return pd.DataFrame(
        {
            "sex": rng.choice(["female", "male"], count),
            "age": age,
            "pension": rng.lognormal(9, 0.7, count).round(2),
            "starts": np.where(age < 65, rng.choice([65, 67], count), np.nan),
            "increase": rng.choice([0, 0.02], count),
            "spouse_share": np.where(married, 0.6, 0),
            "spouse_age": np.where(married, spouse, np.nan),
        }
    )


def survivor(q, age, year):
    """t → the probability of living t years. ``q`` is {(age, year): qx}, which must reach."""
    knots = sorted({*range(140), *(n - age % 1 for n in range(1, 140))})
    hazards = [0.0]
    for start, end in itertools.pairwise(knots):
        middle = (start + end) / 2
        if age + middle >= 130 or (one := q[int(age + middle), year + int(middle)]) == 1:
            break
        hazards.append(hazards[-1] - math.log1p(-one) * (end - start))
    return lambda t: np.exp(-np.interp(t, knots[: len(hazards)], hazards, right=np.inf))


def schedule(row, payments=1, timing="advance", interest=0.02):
    """The dates, and the discounted amounts for the member and for a surviving spouse."""
    wait = row["starts"] - row["age"] if row.get("starts", 0) > row["age"] else 0
    k = np.arange(-100 * payments, 130 * payments)
    t = wait + (k + (timing == "arrears")) / payments
    k, t = k[t >= 0], t[t >= 0]
    rate = np.interp(t, [*interest], [*interest.values()]) if type(interest) is dict else interest
    rise = (1 + row.get("increase", 0)) ** np.maximum(k // payments, 0)
    amounts = row["pension"] / payments * rise / (1 + rate) ** t
    return t, amounts * (k >= 0), amounts * row.get("spouse_share", 0)


def by_hand(rows, q, year, **terms):
    """``q`` is by sex."""
    total = 0.0
    for row in rows.to_dict("records"):
        t, own, spouse = schedule(row, **terms)
        alive = survivor(q[row["sex"]], row["age"], year)(t)
        value = own @ alive
        if spouse.any():
            other, gap = ("male", 3) if row["sex"] == "female" else ("female", -3)
            age = row["spouse_age"] if row.get("spouse_age", 0) > 0 else row["age"] + gap
            value += spouse @ ((1 - alive) * survivor(q[other], age, year)(t))
        total += row.get("count", 1) * value
    return total
