"""Write denmark.csv and denmark-diabetes.csv from the data of the R package Epi.

Usage: python data/convert.py FOLDER, where FOLDER holds M.dk.rda and DMepi.rda.
"""

import sys
from pathlib import Path

import pandas as pd
import rdata

HERE = Path(__file__).resolve().parent


def tidy(source: pd.DataFrame, sexes: dict, deaths: str, exposure: str) -> pd.DataFrame:
    frame = pd.DataFrame(
        {
            "year": source["P"].astype(int),
            "age": source["A"].astype(int),
            "sex": source["sex"].map(sexes).astype(str),
            "deaths": source[deaths].astype(int),
            "exposure": source[exposure].round(4),
        }
    )
    return frame.sort_values(["year", "age", "sex"])


def main(folder: Path) -> None:
    nation = rdata.read_rda(folder / "M.dk.rda")["M.dk"]
    denmark = tidy(nation, {1: "male", 2: "female"}, "D", "Y")
    denmark["age"] = denmark["age"].astype(str).replace("99", "99+")
    denmark.to_csv(HERE / "denmark.csv", index=False, lineterminator="\n")

    register = rdata.read_rda(folder / "DMepi.rda")["DMepi"]
    diabetes = tidy(register, {"M": "male", "F": "female"}, "D.DM", "Y.DM")
    diabetes.to_csv(HERE / "denmark-diabetes.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
