"""The chapter on a country's data."""
