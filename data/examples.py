"""Write the default study's simulated members and its table in use: ``python data/examples.py``."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
PERIOD = (2003, 2007)


def members() -> pd.DataFrame:
    """Model points of a fund that does not exist, one for each sex and age."""
    rng, rows = np.random.default_rng(1), []
    for sex, pension in (("female", 60_000), ("male", 80_000)):
        for age in range(32, 93):
            rows.append(
                {
                    "sex": sex,
                    "age": age,
                    "count": 10 + rng.poisson(40 * np.exp(-(((age - 64) / 18) ** 2))),
                    "pension": round(pension * min((age - 25) / 40, 1) * rng.lognormal(0, 0.1), -2),
                    "starts": 65 if age < 65 else "",
                    "increase": 0.01,
                    "spouse_share": 0.4 if age < 80 else 0.2,
                    "variation": 0.6,
                }
            )
    return pd.DataFrame(rows)


def period_table() -> pd.DataFrame:
    """Denmark's deaths over its exposure in the `PERIOD`, as q, to age 95."""
    data = pd.read_csv(HERE / "denmark.csv")
    data = data.assign(age=pd.to_numeric(data["age"], errors="coerce"))
    kept = data[data["year"].between(*PERIOD) & (data["age"] <= 95)].astype({"age": int})
    totals = kept.groupby(["sex", "age"])[["deaths", "exposure"]].sum()
    return (1 - np.exp(-totals["deaths"] / totals["exposure"])).rename("qx").reset_index()


FILES = {"simulated-members.csv": members, "denmark-period-table.csv": period_table}

if __name__ == "__main__":
    for name, make in FILES.items():
        make().to_csv(HERE / name, index=False, float_format="%.6g", lineterminator="\n")
