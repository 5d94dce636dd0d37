"""Published values beside computed ones. Each function takes the rows of that comparison."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.core.words import counted, listing, number, sentence
from analysis.exhibits import style
from analysis.exhibits.exhibit import Chart, Table
from analysis.exhibits.names import heading
from analysis.exhibits.text import Markdown, markdown

_MARKERS = {"female": "o", "male": "s"}
_FARTHEST = 2.0
_MOST_CHARTED = 40
_MOST_NAMED = 5


def summary(rows: pd.DataFrame) -> list[str]:
    """Plain sentences on how many values agree, which name those that do not."""
    counts = rows["verdict"].value_counts()
    agree, differ = int(counts.get("agrees", 0)), int(counts.get("differs", 0))
    sentences = []
    if differ:
        missed = list(dict.fromkeys(_names(rows)[rows["verdict"] == "differs"]))
        named = "; ".join(missed[:_MOST_NAMED])
        if len(missed) > _MOST_NAMED:
            named += "; and others"
        which = f"Of {agree + differ} published values with a tolerance, {differ}"
        if agree + differ == 1:
            which = "The one published value with a tolerance"
        sentences.append(f"{which} {'is' if differ == 1 else 'are'} not reproduced: {named}.")
    elif agree:
        few = {1: "The one published value", 2: "Both published values"}
        whole = few.get(agree, f"All {agree} published values")
        sentences.append(
            f"{whole} checked against a tolerance {'agrees' if agree == 1 else 'agree'}."
        )
    if missing := int(counts.get("not computed", 0)):
        sentences.append(f"{counted(missing, 'published value')} could not be computed.")
    if shown := int(counts.get("not judged", 0)):
        verb = "has no tolerance and is" if shown == 1 else "have no tolerance and are"
        sentences.append(f"{counted(shown, 'published value')} {verb} shown for comparison.")
    return sentences


def tables(rows: pd.DataFrame) -> list[Table]:
    """The values that have a tolerance, and those that have none."""
    texts = _explanations(rows)
    published, computed, differences = zip(*_printed(rows), strict=True)
    shown = pd.DataFrame(
        {
            "Quantity": _names(rows).where(rows["entry"].diff() != 0, ""),
            "Sex": [heading(sex) if sex else "" for sex in rows["sex"]],
            "Published": published,
            "Computed": computed,
            "Difference": differences,
            "Tolerance": rows["tolerance"].replace("0", "exact"),
            "Agrees": rows["verdict"].map({"agrees": "yes", "differs": Markdown("**no**")}),
            "Note": [str(texts.index(text) + 1) if text else "" for text in rows["explanation"]],
        }
    )
    if rows["sex"].nunique() == 1 and rows["sex"].iloc[0] in ("", "total"):
        shown = shown.drop(columns="Sex")
    data, judged = rows.drop(columns=["entry", "explanation"]), rows["tolerance"] != ""
    both = [
        Table(
            key="checked",
            title="Published and computed values",
            caption="The difference is computed less published. A value agrees if that is within "
            "its tolerance, or, where the tolerance is “significant”, if the test rejects at 5%.",
            data=data[judged],
            shown=_noted(shown[judged]),
        ),
        Table(
            key="shown",
            title="Published values without a tolerance",
            caption="The difference is computed less published. No agreement is claimed for these.",
            data=data[~judged],
            shown=_noted(shown[~judged]).drop(columns=["Tolerance", "Agrees"]),
        ),
    ]
    return [table for table in both if len(table.data)]


def margins(rows: pd.DataFrame) -> Chart | None:
    """Each difference as a share of its tolerance."""
    rows = rows.assign(what=_names(rows))
    rows = rows[(rows["allowed"] > 0) & rows["computed"].notna()]
    entries = rows.drop_duplicates("entry")
    if not 3 <= len(entries) <= _MOST_CHARTED:
        return None
    data = rows[["what", "sex"]].assign(
        share=(rows["computed"] - rows["published"]) / rows["allowed"]
    )
    places = np.searchsorted(entries["entry"], rows["entry"])
    figure, axes = style.sketch(height=1.0 + 0.19 * len(entries))
    ax = axes[0, 0]
    ax.axvspan(-1, 1, color=style.PALE, alpha=0.25, lw=0)
    ax.axvline(0, color=style.GREY, lw=0.6)
    for sex in dict.fromkeys(data["sex"]):
        own = (data["sex"] == sex).to_numpy()
        ax.plot(
            data["share"][own].clip(-_FARTHEST, _FARTHEST),
            places[own],
            _MARKERS.get(sex, "D"),
            color=style.SEX_STYLES[sex or "total"]["color"],
            markersize=4,
            label=heading(sex) if sex else None,
        )
    labels = [text if len(text) <= 60 else f"{text[:59]}…" for text in entries["what"]]
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlim=(-_FARTHEST - 0.1, _FARTHEST + 0.1))
    ax.set_xlabel("Computed less published, in tolerances")
    if data["sex"].nunique() > 1:
        style.legend(figure)
    return Chart(
        key="margins",
        title="How close the values are",
        caption="A point in the shaded band agrees with its published value. Points more than "
        "two tolerances away are drawn at the edge.",
        alt=f"A dot for each published value: {(data['share'].abs() <= 1).sum()} of {len(data)} "
        "lie within their tolerance.",
        data=data,
        figure=figure,
    )


def notes(rows: pd.DataFrame) -> Markdown:
    """The study's explanations as a numbered list."""
    items = enumerate(_explanations(rows), 1)
    return Markdown("\n".join(markdown("{n}. {text}", n=n, text=text) for n, text in items))


def absences(rows: pd.DataFrame) -> list[str]:
    """Why values could not be computed."""
    missing = rows.assign(what=_names(rows))[rows["reason"] != ""]
    return [
        sentence(f"{listing(dict.fromkeys(group['what']))}: {reason}")
        for reason, group in missing.groupby("reason", sort=False)
    ]


def _names(rows: pd.DataFrame) -> pd.Series:
    return rows["country"] + ": " + rows["what"] if rows["country"].nunique() > 1 else rows["what"]


def _noted(shown: pd.DataFrame) -> pd.DataFrame:
    return shown if shown["Note"].any() else shown.drop(columns="Note")


def _explanations(rows: pd.DataFrame) -> list[str]:
    """Each once, in the order of the tables."""
    ordered = rows.sort_values("tolerance", key=lambda column: column == "", kind="stable")
    return list(dict.fromkeys(filter(None, ordered["explanation"])))


def _printed(rows: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """Published, computed and their difference, to the decimals of the value or its tolerance."""

    def decimals(value: float) -> int:
        return len(np.format_float_positional(value, 8).partition(".")[2].rstrip("0"))

    for _, group in rows.groupby("entry"):
        given = max(map(decimals, group["published"]))
        # One more where rounding alone could seem to settle the verdict.
        close = 0 < group["allowed"].min() < 2 * 10.0**-given
        own = given + close
        for row in group.itertuples():
            comma = "," if abs(row.published) >= 10_000 else ""
            yield (
                number(row.published, f"{comma}.{given}f"),
                number(row.computed, f"{comma}.{own}f"),
                number(row.computed - row.published, f"+{comma}.{own}f"),
            )
