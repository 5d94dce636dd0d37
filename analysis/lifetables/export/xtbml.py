"""The tables in XTbML, the format of the Society of Actuaries' table service."""

from __future__ import annotations

from xml.sax.saxutils import escape

from analysis.core.arrays import Floats, Ints
from analysis.lifetables.export.content import NUMBER, CountryTable


def xtbml_name(country: CountryTable, sex: str, year: int | None = None) -> str:
    return f"{country.slug}-{sex}{'' if year is None else f'-{year}'}.xml"


def scale_name(country: CountryTable, sex: str) -> str:
    return f"{country.slug}-{sex}-improvements.xml"


def xtbml(country: CountryTable, sex: str, year: int | None = None) -> bytes:
    """q by age and calendar year, or by age in one ``year``."""
    table, about = country.tables()[sex], "Best-estimate probabilities of death, without margins"
    if year is None:
        return _document(country, sex, (3, "Generational Mortality"), about, table.q)
    q = table.q[:, table.column(year)]
    return _document(country, sex, (84, "Population Mortality"), about, q, year)


def scale_xtbml(country: CountryTable, sex: str) -> bytes:
    about = "Best-estimate improvement rates, 1 - q(x, t) / q(x, t - 1)"
    rates = country.sexes[sex].improvements()
    return _document(country, sex, (22, "Projection Scale"), about, rates)


def _document(
    country: CountryTable,
    sex: str,
    content: tuple[int, str],
    about: str,
    cells: Floats,
    year: int | None = None,
) -> bytes:
    """ASCII, so that any locale reads it."""
    table = country.tables()[sex]
    ages, years = table.ages, table.years
    axes = _axis("Age", '<ScaleType tc="3">Age</ScaleType>', ages)
    if year is None:
        span = f"{years[0]}-{years[-1]}"
        axes += _axis("Year", '<ScaleType tc="2">Ordinal Date</ScaleType>', years)
        values = "".join(
            f'<Axis t="{age}">\n{_values(years, row)}</Axis>\n'
            for age, row in zip(ages, cells, strict=True)
        )
    else:
        span, values = str(year), _values(ages, cells)
    name = _text(f"{country.name}, {sex}, {span}")
    said = (f"{key}: {value.removesuffix('.')}." for key, value in country.assumptions.items())
    comments = _text(" ".join(said))
    document = f"""<?xml version="1.0" encoding="utf-8"?>
<XTbML>
<ContentClassification>
<TableIdentity>0</TableIdentity>
<ProviderDomain></ProviderDomain>
<ProviderName>mortbook</ProviderName>
<TableReference>The recommended table of a mortbook edition</TableReference>
<ContentType tc="{content[0]}">{content[1]}</ContentType>
<TableName>{name}</TableName>
<TableDescription>{name}. {about}.</TableDescription>
<Comments>{comments}</Comments>
<KeyWord>{content[1]}</KeyWord>
</ContentClassification>
<Table>
<MetaData>
<ScalingFactor>0</ScalingFactor>
<DataType tc="2">Floating Point</DataType>
<Nation tc="0">{_text(country.name)}</Nation>
<TableDescription>{name}</TableDescription>
{axes}</MetaData>
<Values>
{values}</Values>
</Table>
</XTbML>
"""
    return document.encode("ascii", "xmlcharrefreplace")


def _axis(name: str, scale: str, points: Ints) -> str:
    return (
        f'<AxisDef id="{name}">\n{scale}\n<AxisName>{name}</AxisName>\n'
        f"<MinScaleValue>{points[0]}</MinScaleValue>\n<MaxScaleValue>{points[-1]}</MaxScaleValue>\n"
        "<Increment>1</Increment>\n</AxisDef>\n"
    )


def _values(points: Ints, q: Floats) -> str:
    line = f'<Y t="%d">{NUMBER}</Y>\n'
    cells = zip(points.tolist(), q.tolist(), strict=True)
    return f"<Axis>\n{''.join(line % cell for cell in cells)}</Axis>\n"


def _text(text: str) -> str:
    """Escaped, and without the control characters that XML cannot hold."""
    return escape("".join(c if c.isprintable() else " " for c in text))
