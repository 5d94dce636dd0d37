"""Doing what a refusal says."""

import re
import warnings

import pytest
import yaml

from analysis.core.errors import DataWarning, InputError
from analysis.data.reference import ReferenceSource, read_reference


def follow(read, *data, message, choice=0, **options):
    """What `read` gives with the keys that its refusal writes out."""
    with pytest.raises(InputError, match=message) as refusal:
        read(*data, **options)
    example = re.findall(r"`(\w+: [^`]+)`", refusal.value.remedy)[choice]
    return read(*data, **options | yaml.safe_load(example))


def reference(data, **options):
    return read_reference(ReferenceSource(data=data, **options), [], "table").frame


def q(table, sex, age=65, year=None):
    rows = table[(table["sex"] == sex) & (table["age"] == age)]
    return (rows if year is None else rows[rows["year"] == year])["qx"].item()


def quietly(read, *data, **options):
    """Fails on any warning about the data."""
    with warnings.catch_warnings(action="error", category=DataWarning):
        return read(*data, **options)
