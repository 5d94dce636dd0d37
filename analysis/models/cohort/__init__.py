"""Models with a term for the year of birth."""
