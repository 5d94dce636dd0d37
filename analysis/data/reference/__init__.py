"""Official tables of death probabilities, to compare a recommended table with."""

from analysis.data.reference.source import ReferenceSource
from analysis.data.reference.table import ReferenceTable, read_reference

__all__ = ["ReferenceSource", "ReferenceTable", "read_reference"]
