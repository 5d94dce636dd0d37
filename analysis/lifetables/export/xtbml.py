"""The tables in XTbML, the format of the Society of Actuaries' table service."""

from __future__ import annotations

from xml.sax.saxutils import escape

from analysis.core.arrays import Floats, Ints
from analysis.lifetables.export.content import NUMBER, CountryTable


def xtbml_name(country: CountryTable, sex: str, year: int | None = None) -> str:
    return f"{country.slug}-{sex}{'' if year is None else f'-{year}'}.xml"


def xtbml(country: CountryTable, sex: str, year: int | None = None) -> bytes:
    """q by age and calendar year, or by age in one ``year``. ASCII, so that any locale reads it."""
    table = country.tables()[sex]
    q, ages, years = table.q, table.ages, table.years
    axes = _axis("Age", '<ScaleType tc="3">Age</ScaleType>', ages)
    if year is None:
        span, content = f"{years[0]}-{years[-1]}", (3, "Generational Mortality")
        axes += _axis("Year", '<ScaleType tc="2">Ordinal Date</ScaleType>', years)
        values = "".join(
            f'<Axis t="{age}">\n{_values(years, row)}</Axis>\n'
            for age, row in zip(ages, q, strict=True)
        )
    else:
        span, content = str(year), (84, "Population Mortality")
        values = _values(ages, q[:, table.column(year)])
    name = _text(f"{country.name}, {sex}, {span}")
    comments = _text(". ".join(f"{key}: {value}" for key, value in country.assumptions.items()))
    document = f"""<?xml version="1.0" encoding="utf-8"?>
<XTbML>
<ContentClassification>
<TableIdentity>0</TableIdentity>
<ProviderDomain></ProviderDomain>
<ProviderName>mortbook</ProviderName>
<TableReference>The recommended table of a mortbook edition</TableReference>
<ContentType tc="{content[0]}">{content[1]}</ContentType>
<TableName>{name}</TableName>
<TableDescription>{name}. Best-estimate probabilities of death, without margins.</TableDescription>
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
