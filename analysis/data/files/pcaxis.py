"""PC-Axis (.px), the native export of the Nordic, Swiss and Spanish statistics offices."""

from __future__ import annotations

import codecs
import itertools
import math
import re
from typing import Any

from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.files import text
from analysis.data.files.frames import Grid

_UNDERSTOOD = {"en", "de", "fr", "nl", "es", "it", "da", "no", "sv", "fi"}
_AS_CSV = "Download it again, or export the table as CSV"


def is_pcaxis(content: bytes) -> bool:
    start = rb"(?:\xef\xbb\xbf)?\s*(?:CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGE|MATRIX|DECIMALS) ?="
    return bool(re.match(start, content))


def pcaxis_rows(content: bytes, file: str, encoding: str | None) -> Grid:
    """The title, then a row for each number. English replaces a language not understood."""
    from pyaxis import metadata_processing

    decoded = text.decode(content, file, encoding or _declared(content))[0]
    try:
        head, data = re.split(r"(?m)(?:^|(?<=;))\s*DATA ?=", decoded, maxsplit=1)
        joined = re.sub(r'"\s*\n\s*"', "", head)  # a long text runs over several lines
        elements, _ = metadata_processing.metadata_extract(
            joined.replace("DATA=", "DATA =") + "DATA="
        )
        about = metadata_processing.metadata_split_to_dict(elements)
        own = about.get("LANGUAGE", ["en"])[0]
        tag = "[en]" if own not in _UNDERSTOOD and "en" in about.get("LANGUAGES", ()) else ""
        names = [*about.get(f"STUB{tag}", ()), *about.get(f"HEADING{tag}", ())]
        labels = [about[f"VALUES{tag}({name})"] for name in names]
    except (ValueError, KeyError) as error:
        cause = f"the PC-Axis file is damaged or cut short ({error!s:.100})"
        raise InputError(cause, file=file, remedy=_AS_CSV) from None
    count = math.prod(map(len, labels))
    limits.check_cells(count * (len(names) + 1), file)
    values = re.findall(r'"[^"]*"|[^\s,;]+', data)
    if len(values) != count or any(key.startswith("KEYS") for key in about):
        cause = f"the PC-Axis file has {len(values):,} values for its {count:,} cells"
        raise InputError(cause, file=file, remedy=_AS_CSV)
    titles = [" ".join(about.get(f"{key}{tag}", ())) for key in ("TITLE", "CONTENTS", "UNITS")]
    if len(day := " ".join(about.get(f"REFPERIOD{tag}", ()))) < 40:
        titles[1] = f"{titles[1]} {day}".strip()
    body = zip(itertools.product(*labels), map(_value, values), strict=True)
    return [*([t] for t in titles), [*names, "value"], *([*row, value] for row, value in body)]


def _declared(content: bytes) -> str | None:
    """The code page, unless the file has since been saved as UTF-8."""
    named = re.search(rb'CODEPAGE="([-\w]+)"', content[:2000])
    try:
        content.decode()
    except UnicodeError:
        try:
            name = codecs.lookup(named[1].decode()).name if named else ""
        except LookupError:
            return None
        return name if name.startswith(("iso8859", "cp")) else None
    return None


def _value(token: str) -> Any:
    """The format defines "-" as nil, and any other symbol in quotes as a missing value."""
    try:
        return float(token.strip('"'))
    except ValueError:
        return 0.0 if token == '"-"' else "" if token.startswith('"') else token
