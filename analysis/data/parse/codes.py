"""The columns and codes of a frame of observations."""

CELL = ["sex", "year", "last_year", "territory", "date", "age", "last_age"]
DATES = (None, "january-1", "december-31", "mid-year")
UNNAMED = "unnamed"
"""The measure of numbers that nothing describes."""
MEASURES = ("deaths", "exposure", "population", "rate", "qx", UNNAMED)
