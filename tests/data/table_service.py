"""The Society of Actuaries' tables as pymort ships them, and our reading of one against its own."""

import re
from pathlib import Path

import pymort

from analysis.core.errors import InputError
from analysis.data.parse.xtbml import read_xtbml_scale
from analysis.data.reference import ReferenceSource, read_reference
from analysis.data.source import File

FOLDER = Path(pymort.__file__).parent / "table_xml"
FILES = sorted(FOLDER.glob("*.xml"))


def outcome(path):
    """What happens to a file, without its numbers. It begins with WRONG where pymort disagrees."""
    try:
        frame = read_reference(ReferenceSource(data=path), [], "table").frame
    except InputError as error:
        if "Projection Scale" in error.cause:
            return _as_scale(path)
        if re.match(r"it has \d tables", error.cause):
            frames = [
                read_reference(ReferenceSource(data=path, table=i + 1), [], "table").frame
                for i in range(int(error.cause[7]))
            ]
            pairs = zip(frames, _theirs(path).Tables, strict=True)
            agree = all(_agrees(frame, "qx", table) for frame, table in pairs)
            return "read, once `table` chooses" if agree else "WRONG values"
        return "refused: " + re.sub(r"\d[\d.e-]*", "N", error.cause)
    theirs = _theirs(path)
    name = theirs.ContentClassification.TableName.lower()
    said = set(re.findall(r"\b(?:fe)?male", name))
    sexes = {"total"} if re.search(r"\d% male|unisex", name) or len(said) > 1 else said
    if sexes and set(frame["sex"]) != sexes:
        return "WRONG sex"
    return "read" if _agrees(frame, "qx", theirs.Tables[-1]) else "WRONG values"


def _as_scale(path):
    try:
        frame = read_xtbml_scale(path, File(file=path))
    except InputError as error:
        return "refused as a scale: " + re.sub(r"\d+", "N", error.cause)
    agrees = _agrees(frame, "value", _theirs(path).Tables[0])
    return "read as a scale" if agrees else "WRONG scale"


def _theirs(path):
    return pymort.MortXML(path.read_text("utf-8-sig"))


def _agrees(frame, column, table):
    values = table.Values["vals"].dropna()
    keys = ["age", "year"][: values.index.nlevels]
    return frame.set_index(keys)[column].to_dict() == values.to_dict()
